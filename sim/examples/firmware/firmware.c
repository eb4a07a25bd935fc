/* Current control of a three-phase bridge, which stops when the current no longer follows. */
#include <math.h>

#include "hilplant.h"
#include "hilplant_wiring.h"

#define TAU 6.2831853f
#define SQRT3 1.7320508f
#define LINK_VOLTS 200.0f
#define KP 15.0f       /* V/A: 5 mH at a bandwidth of 3000 rad/s */
#define KI 6000.0f     /* V/(A s): cancels the load's pole */
#define PATIENCE 2e-3f /* seconds; a step of the reference is over sooner */

static const int legs[3] = {HIL_PWM_INV_A_S1, HIL_PWM_INV_B_S1, HIL_PWM_INV_C_S1};
static float angle, integral_d, integral_q, time_in_error;
static int stopped;

static float limited(float volts) { return fmaxf(-LINK_VOLTS / 2, fminf(volts, LINK_VOLTS / 2)); }

static float regulate(float error, float *integral) {
    *integral = limited(*integral + KI * HIL_PERIOD * error);
    return limited(KP * error + *integral);
}

void hil_init(const hil_inputs *in, hil_outputs *out) {
    (void)in;
    for (int k = 0; k < 3; k++) out->duty[legs[k]] = 0.5f;
}

void hil_interrupt(const hil_inputs *in, hil_outputs *out) {
    float alpha = HIL_READ(in, IA), beta = (alpha + 2 * HIL_READ(in, IB)) / SQRT3;
    float c = cosf(angle), s = sinf(angle);
    float error_d = in->parameter[HIL_PARAMETER_CURRENT] - (alpha * c + beta * s);
    float error_q = alpha * s - beta * c;

    /* An open switch blocks one half-wave of its phase, whatever the regulator asks for. */
    float error = hypotf(error_d, error_q);
    time_in_error = error > in->parameter[HIL_PARAMETER_TOLERANCE] ? time_in_error + HIL_PERIOD : 0;
    stopped |= time_in_error > PATIENCE;

    float v_d = regulate(error_d, &integral_d), v_q = regulate(error_q, &integral_q);
    for (int k = 0; k < 3; k++) {
        float phase = angle - k * TAU / 3;
        out->duty[legs[k]] = 0.5f + (v_d * cosf(phase) - v_q * sinf(phase)) / LINK_VOLTS;
        out->mode[legs[k]] = stopped ? HIL_OFF : HIL_PWM;
    }
    angle = fmodf(angle + TAU * in->parameter[HIL_PARAMETER_FREQUENCY] * HIL_PERIOD, TAU);

    out->watch[HIL_WATCH_ERROR] = error;
    out->watch[HIL_WATCH_STOPPED] = stopped;
}
