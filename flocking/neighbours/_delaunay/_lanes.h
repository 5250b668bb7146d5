/* What Cython cannot say: a vector of doubles with arithmetic operators, and moving data in and out of it.
   A compiler without vector types gets a single lane. */
#ifndef FLOCKING_LANES_H
#define FLOCKING_LANES_H

#include <math.h>
#include <stdint.h>

#if (defined(__clang__) || __GNUC__ >= 12) && !defined(FLOCKING_ONE_LANE)

#pragma GCC diagnostic ignored "-Wpsabi" /* no vector is passed between modules */
#define LANES 4
#define LANES_INLINE static inline __attribute__((always_inline))
#define PICK __builtin_shufflevector

typedef double lanes __attribute__((vector_size(32)));
typedef double lanes_row __attribute__((vector_size(32), aligned(8), may_alias));
typedef double lanes_half __attribute__((vector_size(16), aligned(8), may_alias));
typedef uint32_t lanes_quad __attribute__((vector_size(16), aligned(4), may_alias));
typedef int64_t lanes_bits __attribute__((vector_size(32)));
typedef float lanes_words __attribute__((vector_size(32)));
typedef struct { lanes x, y, z, w; } Columns;

LANES_INLINE lanes spread(double a) { return (lanes){a, a, a, a}; }
LANES_INLINE lanes load(const double *from) { return *(const lanes_row *)from; }
LANES_INLINE void store(double *to, lanes a) { *(lanes_row *)to = a; }
LANES_INLINE lanes either(lanes a, lanes b) { return (lanes)((lanes_bits)a | (lanes_bits)b); }
LANES_INLINE double lane(lanes a, int k) { return a[k]; }
LANES_INLINE lanes magnitude(lanes a) { return (lanes)((lanes_bits)a & INT64_MAX); }

LANES_INLINE lanes if_below(lanes a, lanes b, lanes yes, lanes no) {
    lanes_bits below = (lanes_bits)(a < b);
    return (lanes)((below & (lanes_bits)yes) | (~below & (lanes_bits)no));
}

LANES_INLINE unsigned signs(lanes a) {
#ifdef __SSE__
    lanes_words words = (lanes_words)a;
    return __builtin_ia32_movmskps(PICK(PICK(words, words, 0, 1, 2, 3), PICK(words, words, 4, 5, 6, 7), 1, 3, 5, 7));
#else
    lanes_bits bits = ((lanes_bits)a >> 63) & (lanes_bits){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
#endif
}

LANES_INLINE lanes lanes_halves(const double *low, const double *high) {
    return PICK(*(const lanes_half *)low, *(const lanes_half *)high, 0, 1, 2, 3);
}

LANES_INLINE Columns gather(double **rows) {
    lanes a = lanes_halves(rows[0], rows[2]), b = lanes_halves(rows[1], rows[3]);
    lanes c = lanes_halves(rows[0] + 2, rows[2] + 2), d = lanes_halves(rows[1] + 2, rows[3] + 2);
    return (Columns){PICK(a, b, 0, 4, 2, 6), PICK(a, b, 1, 5, 3, 7), PICK(c, d, 0, 4, 2, 6), PICK(c, d, 1, 5, 3, 7)};
}

LANES_INLINE void scatter(double **rows, Columns in) {
    lanes a = PICK(in.x, in.y, 0, 4, 2, 6), b = PICK(in.x, in.y, 1, 5, 3, 7);
    lanes c = PICK(in.z, in.w, 0, 4, 2, 6), d = PICK(in.z, in.w, 1, 5, 3, 7);
    *(lanes_row *)rows[0] = PICK(a, c, 0, 1, 4, 5), *(lanes_row *)rows[1] = PICK(b, d, 0, 1, 4, 5);
    *(lanes_row *)rows[2] = PICK(a, c, 2, 3, 6, 7), *(lanes_row *)rows[3] = PICK(b, d, 2, 3, 6, 7);
}

#else

#define LANES 1
typedef double lanes;
typedef struct { lanes x, y, z, w; } Columns;

static inline lanes spread(double a) { return a; }
static inline lanes load(const double *from) { return *from; }
static inline void store(double *to, lanes a) { *to = a; }
static inline lanes either(lanes a, lanes b) { return signbit(a) ? a : b; }
static inline double lane(lanes a, int k) { return a; }
static inline lanes magnitude(lanes a) { return fabs(a); }
static inline lanes if_below(lanes a, lanes b, lanes yes, lanes no) { return a < b ? yes : no; }
static inline unsigned signs(lanes a) { return signbit(a) != 0; }
static inline Columns gather(double **rows) { return (Columns){rows[0][0], rows[0][1], rows[0][2], rows[0][3]}; }
static inline void scatter(double **rows, Columns c) { rows[0][0] = c.x, rows[0][1] = c.y, rows[0][2] = c.z, rows[0][3] = c.w; }

#endif

static inline void pick_four(uint32_t *out, const uint32_t *from, const uint32_t *places) {
#if LANES == 4 && !defined(__clang__)
    *(lanes_quad *)out = __builtin_shuffle(*(const lanes_quad *)from, *(const lanes_quad *)places);
#else
    for (int k = 0; k < 4; k++) out[k] = from[places[k]];
#endif
}

static inline void shift_four(uint32_t *out, const uint32_t *from, uint32_t by) {
#if LANES == 4
    *(lanes_quad *)out = *(const lanes_quad *)from + by;
#else
    for (int k = 0; k < 4; k++) out[k] = from[k] + by;
#endif
}

#endif
