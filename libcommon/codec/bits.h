/* Arithmetic that the models share. lbtc(5) defines each of these. */
#ifndef SS_CODEC_BITS_H
#define SS_CODEC_BITS_H

#include "base/error.h"

#define SS_HOT __attribute__((always_inline)) static inline

SS_HOT unsigned ss_bit_length(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

/* To the left, or to the right if `shift` is negative. */
SS_HOT uint64_t ss_rotate(uint64_t value, int shift)
{
    return value << (shift & 63) | value >> (-shift & 63);
}

/* A signed difference times 2^shift, rounded down. */
SS_HOT uint64_t ss_scale(uint64_t difference, int shift)
{
    return shift >= 0 ? difference << shift : (uint64_t)((int64_t)difference >> -shift);
}

/* Numbers signed differences in the order 0, -1, 1, -2, 2. */
SS_HOT uint64_t ss_zigzag(uint64_t difference)
{
    return difference << 1 ^ -(difference >> 63);
}

SS_HOT uint64_t ss_unzigzag(uint64_t number)
{
    return number >> 1 ^ -(number & 1);
}

/* Adds a value to a hash, whose high bits are the good ones. */
SS_HOT uint64_t ss_fold(uint64_t hash, uint64_t value)
{
    return (ss_rotate(hash, 27) + value + 1) * 0x9e3779b97f4a7c15U;
}

SS_HOT uint64_t ss_fold2(uint64_t a, uint64_t b)
{
    return ss_fold(ss_fold(0, a), b);
}

/* The bits of index for a table that is to serve `count` things: small inputs start fast. */
static inline unsigned ss_table_bits(uint64_t count, unsigned most)
{
    return SS_MIN(SS_MAX(ss_bit_length(count), 10U), most);
}

#endif
