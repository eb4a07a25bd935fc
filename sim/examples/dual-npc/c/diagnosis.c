#include "diagnosis.h"

#include "modulator.h"

#define VOLTAGE_THRESHOLD 25.0f /* V */
#define MIDPOINT_THRESHOLD 0.8f /* V */
#define SMOOTHING (PERIOD / 1e-3f)
#define FORGETTING (PERIOD / 50e-3f)
#define WARM_UP 3 /* periods until the levels are those that the poles really had */

static Vector stator_flux(const Motor *motor)
{
    Vector flux = {TRANSIENT_INDUCTANCE * motor->current.x + COUPLING * motor->flux,
                   TRANSIENT_INDUCTANCE * motor->current.y};
    return inverse_park(flux, motor->angle);
}

/* The voltage that the poles should have given, less that which the motor's response shows. */
static Vector missing_voltage(const Sample *now, Phases current, Vector flux_change,
                              const Phases level[BRIDGES])
{
    Phases voltage = scaled(current, -STATOR_RESISTANCE);
    for (int b = 0; b < BRIDGES; b++)
        for (int k = 0; k < PHASES; k++) {
            float pole = level[b].of[k];
            voltage.of[k] += side(b) * pole * (pole > 0.0f ? now->link[b].upper : now->link[b].lower);
        }
    Vector given = clarke(voltage);
    return (Vector){given.x - flux_change.x / PERIOD, given.y - flux_change.y / PERIOD};
}

static void watch_phases(Diagnosis *d, Vector missing, float flux_angle)
{
    /* A warm rotor, say, leaves an error that turns with the flux. A fault's does not. */
    Vector error = park(missing, flux_angle);
    error.x -= d->model_error.x;
    error.y -= d->model_error.y;
    d->model_error.x += FORGETTING * error.x;
    d->model_error.y += FORGETTING * error.y;
    error = inverse_park(error, flux_angle);
    d->missing.x += SMOOTHING * (error.x - d->missing.x);
    d->missing.y += SMOOTHING * (error.y - d->missing.y);

    Phases lack = inverse_clarke(d->missing);
    d->voltage_error -= FORGETTING * d->voltage_error;
    for (int k = 0; k < PHASES; k++)
        if (fabsf(lack.of[k]) > fabsf(d->voltage_error)) {
            d->voltage_error = lack.of[k];
            d->phase = k;
        }
}

static void watch_midpoint(Diagnosis *d, int b, Link link, float drawn)
{
    d->expected[b] += drawn * (PERIOD / CAPACITANCE);
    float error = link.upper - link.lower - d->expected[b];
    d->expected[b] += FORGETTING * error;
    d->midpoint_error[b] += SMOOTHING * (error - d->midpoint_error[b]);
}

static Switch verdict(const Diagnosis *d)
{
    int b = fabsf(d->midpoint_error[1]) > fabsf(d->midpoint_error[0]);
    float lead = fabsf(d->midpoint_error[b]) - fabsf(d->midpoint_error[1 - b]);
    if (fabsf(d->voltage_error) < VOLTAGE_THRESHOLD || lead < MIDPOINT_THRESHOLD)
        return (Switch){NONE, 0, 0};
    /* A pole that is too low has lost s1 or s2, which carry the current that leaves it. */
    bool too_low = side(b) * d->voltage_error > 0.0f, drew_more = d->midpoint_error[b] > 0.0f;
    return (Switch){b, d->phase, too_low ? (drew_more ? 1 : 2) : (drew_more ? 3 : 4)};
}

Switch diagnose(Diagnosis *d, const Sample *now, const Motor *motor, const Phases level[BRIDGES])
{
    Vector linkage = stator_flux(motor);
    if (d->periods < WARM_UP) {
        d->periods++;
        for (int b = 0; b < BRIDGES; b++)
            d->expected[b] = now->link[b].upper - now->link[b].lower;
    } else {
        Phases current;
        for (int k = 0; k < PHASES; k++)
            current.of[k] = (d->before.current.of[k] + now->current.of[k]) / 2.0f;
        Vector change = {linkage.x - d->linkage.x, linkage.y - d->linkage.y};
        watch_phases(d, missing_voltage(now, current, change, level), motor->angle);
        for (int b = 0; b < BRIDGES; b++)
            watch_midpoint(d, b, now->link[b], side(b) * midpoint_current(level[b], current));
    }
    d->before = *now;
    d->linkage = linkage;
    return verdict(d);
}
