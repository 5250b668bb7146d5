/* What Cython cannot say: arithmetic on four neighbouring doubles as one short vector.
   Left to itself, the compiler vectorises across pairs of birds instead, and gathers one number at a time. */
#ifndef FLOCKING_QUAD_H
#define FLOCKING_QUAD_H

#ifdef __GNUC__
typedef double flocking_lanes __attribute__((vector_size(32), aligned(8), may_alias));
#else
typedef double flocking_lanes;
#endif

#define FLOCKING_EACH_PART(k) for (size_t k = 0; k < 4 * sizeof(double) / sizeof(flocking_lanes); k++)

static inline void flocking_subtract4(double *out, const double *a, const double *b) {
    FLOCKING_EACH_PART(k)
        ((flocking_lanes *)out)[k] = ((const flocking_lanes *)a)[k] - ((const flocking_lanes *)b)[k];
}

static inline void flocking_add_scaled4(double *total, const double *amount, double factor) {
    FLOCKING_EACH_PART(k)
        ((flocking_lanes *)total)[k] += factor * ((const flocking_lanes *)amount)[k];
}

/* Moves factor * amount from one sum to another. */
static inline void flocking_transfer4(double *giver, double *taker, const double *amount, double factor) {
    FLOCKING_EACH_PART(k) {
        flocking_lanes moved = factor * ((const flocking_lanes *)amount)[k];
        ((flocking_lanes *)giver)[k] -= moved;
        ((flocking_lanes *)taker)[k] += moved;
    }
}

#endif
