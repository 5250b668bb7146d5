/* What Cython cannot say: two updates of memory that each take one wide instruction. */
#ifndef FLOCKING_WORDS_H
#define FLOCKING_WORDS_H

#include <stdint.h>
#include <string.h>
#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#endif

/* Raises each of the two doubles at `pair` to its fellow at `other`. */
static inline void flocking_raise_pair(double *pair, const double *other) {
#if defined(__SSE2__) || defined(_M_X64)
    _mm_storeu_pd(pair, _mm_max_pd(_mm_loadu_pd(other), _mm_loadu_pd(pair)));
#else
    pair[0] = other[0] > pair[0] ? other[0] : pair[0];
    pair[1] = other[1] > pair[1] ? other[1] : pair[1];
#endif
}

/* Sets `bits` in eight bytes at any address, the lowest bits in the first byte. */
static inline void flocking_set_bits(uint8_t *bytes, uint64_t bits) {
    uint64_t word;
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    bits = __builtin_bswap64(bits);
#endif
    memcpy(&word, bytes, sizeof word);
    word |= bits;
    memcpy(bytes, &word, sizeof word);
}

#endif
