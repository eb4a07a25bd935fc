/* Speed control, oriented on the rotor flux. */
#ifndef VECTOR_CONTROL_H
#define VECTOR_CONTROL_H

#include "drive.h"

/* What the sensors and the rotor's equation say of the motor. It starts as zeros. */
typedef struct {
    bool started;
    float turns, speed;
    Vector rotor_flux;  /* in the rotor's frame */
    float flux, angle;  /* the same, as length and direction in the stator's frame */
    Vector current;     /* along the flux and across it */
} Motor;

/* The regulators' integrals. Zeros start them afresh. */
typedef struct {
    float torque;
    Vector voltage;
} Regulators;

typedef struct {
    float speed, most_current, most_braking, most_voltage;
} Demand;

/* Call it in every interrupt: the flux lives on while the gates are off. */
void observe(Motor *motor, const Sample *sample);

/* The stator voltage for the period after this one. */
Vector regulate(Regulators *integral, const Motor *motor, Demand demand);

#endif
