# Signed integers long enough for a polynomial of degree five in any finite doubles.

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    LIMBS = 336  # a difference of doubles spans at most 2,099 bits, which is 66 limbs


cdef struct Integer:
    int size  # limbs in use; the highest is not 0
    bint negative
    uint32_t limb[LIMBS]


cdef struct Binary:
    # ±odd·2^exponent. For 0, `odd` is 0 and the exponent is above that of any double.
    uint64_t odd
    int exponent
    bint negative


cdef inline Binary binary(double value) noexcept nogil:
    cdef Binary out
    cdef uint64_t bits
    cdef double lowest_bit
    memcpy(&bits, &value, 8)
    cdef int biased = (bits >> 52) & 0x7FF
    out.negative = bits >> 63
    out.odd = (bits & 0xFFFFFFFFFFFFFULL) | (<uint64_t>(biased != 0) << 52)
    out.exponent = 1024
    if out.odd:
        lowest_bit = <double><int64_t>(out.odd & (~out.odd + 1))
        memcpy(&bits, &lowest_bit, 8)
        out.odd >>= (bits >> 52) - 1023
        out.exponent = max(biased, 1) - 1075 + <int>(bits >> 52) - 1023
    return out


cdef inline void _trim(Integer* a, int size) noexcept nogil:
    while size and not a.limb[size - 1]:
        size -= 1
    a.size = size


cdef inline void assign(Integer* out, double value, int unit) noexcept nogil:
    """out = value / 2^unit, which must be whole."""
    cdef Binary parts = binary(value)
    cdef int shift = parts.exponent - unit if parts.odd else 0
    cdef int k, whole = shift >> 5
    cdef uint64_t high = parts.odd >> (32 - (shift & 31))
    for k in range(whole):
        out.limb[k] = 0
    out.limb[whole] = <uint32_t>(parts.odd << (shift & 31))
    out.limb[whole + 1] = <uint32_t>high
    out.limb[whole + 2] = <uint32_t>(high >> 32)
    out.negative = parts.negative
    _trim(out, whole + 3)


cdef inline bint _is_smaller(const Integer* a, const Integer* b) noexcept nogil:
    cdef int k = a.size - 1
    if a.size != b.size:
        return a.size < b.size
    while k >= 0 and a.limb[k] == b.limb[k]:
        k -= 1
    return k >= 0 and a.limb[k] < b.limb[k]


cdef inline void add(Integer* total, const Integer* term, bint subtract) noexcept nogil:
    """total ± term, in place."""
    cdef bint term_negative = term.negative != subtract
    cdef int64_t direction = 1 if total.negative == term_negative else -1
    cdef int64_t carry = 0
    cdef const Integer* large = total
    cdef const Integer* small = term
    cdef int k
    if _is_smaller(total, term):
        large, small = term, total
        total.negative = term_negative
    for k in range(large.size):
        carry += <int64_t>large.limb[k] + (direction * <int64_t>small.limb[k] if k < small.size else 0)
        total.limb[k] = <uint32_t>carry
        carry >>= 32
    total.limb[large.size] = <uint32_t>carry
    _trim(total, large.size + 1)


cdef inline void add_product(
    Integer* total, const Integer* a, const Integer* b, bint subtract
) noexcept nogil:
    """total ± a·b, in place."""
    cdef Integer product
    cdef uint64_t carry
    cdef int i, j
    if not a.size or not b.size:
        return
    for i in range(a.size):
        carry = 0
        for j in range(b.size):
            carry += <uint64_t>a.limb[i] * b.limb[j] + (product.limb[i + j] if i else 0)
            product.limb[i + j] = <uint32_t>carry
            carry >>= 32
        product.limb[i + b.size] = <uint32_t>carry
    product.negative = a.negative != b.negative
    _trim(&product, a.size + b.size)
    add(total, &product, subtract)


cdef inline void clear(Integer* a) noexcept nogil:
    a.size = 0
    a.negative = False


cdef inline int sign(const Integer* a) noexcept nogil:
    return 0 if not a.size else -1 if a.negative else 1
