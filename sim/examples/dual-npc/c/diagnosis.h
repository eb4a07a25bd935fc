/* Finding an open switch, from two witnesses that must agree.
 *
 * The currents show which phase did not get its voltage, and in which direction. That leaves four
 * switches, two in each bridge. The midpoints tell them apart: an open outer switch sends its
 * current through its own link's midpoint, and an open inner one keeps the current away from it.
 */
#ifndef DIAGNOSIS_H
#define DIAGNOSIS_H

#include "drive.h"
#include "vector_control.h"

typedef struct {
    int bridge; /* or NONE */
    int phase;
    int number; /* 1 to 4, from the positive rail down */
} Switch;

/* Zeros start it afresh. */
typedef struct {
    int periods;
    Sample before;
    Vector linkage;          /* the stator's flux, at the sample before */
    Vector model_error;      /* the steady part of the missing voltage, in the flux's frame */
    Vector missing;          /* the rest, in the stator's frame */
    float expected[BRIDGES]; /* each link's upper half less its lower, by the switching */
    float midpoint_error[BRIDGES];
    float voltage_error; /* the most that the suspect phase has lacked; it fades */
    int phase;
} Diagnosis;

/* `level` holds each bridge's poles over the period that ends with this sample. */
Switch diagnose(Diagnosis *d, const Sample *now, const Motor *motor, const Phases level[BRIDGES]);

#endif
