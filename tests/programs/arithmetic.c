/* Prints a digest of the instructions whose translations the probe changes: writes to parts of
 * registers, flags that cross blocks, and conversions under each rounding mode. */
#include "scenes.h"

#include <emmintrin.h>

static void write_general_parts(uint64_t a, uint64_t b)
{
    __asm__("mov %b1, %h0; add %w1, %w0; xchg %h1, %b0; cmp %1, %0; setb %b1; rol $3, %w1"
            : "+a"(a), "+d"(b)
            :
            : "cc");
    fold(a ^ b << 1);
}

/* inc keeps the carry, which an earlier block has set. */
static void carry_across_blocks(uint64_t a, uint64_t b)
{
    __asm__(
        "add %1, %0; jmp 1f; 1: inc %1; jmp 2f; 2: adc $0, %0; and %0, %1; jmp 3f; 3: sbb %1, %0"
        : "+r"(a), "+r"(b)
        :
        : "cc");
    fold(a + b);
}

static void write_vector_parts(uint64_t a, uint64_t b)
{
    __m128i v[4];
    for (int i = 0; i < 4; i++)
        v[i] = _mm_set_epi64x((long long)a + i, (long long)b);
    __asm__("movlps %4, %0; movsd %0, %1; movss %4, %2; cvtsi2sdq %4, %3; pxor %3, %2; movq %4, %0"
            : "+x"(v[0]), "+x"(v[1]), "+x"(v[2]), "+x"(v[3])
            : "m"(a));
    fold_bytes(v, sizeof v);
}

static void convert(uint64_t a, unsigned mode)
{
    volatile double real = (double)(int32_t)a / 7;
    _MM_SET_ROUNDING_MODE(mode);
    __m128d wide = _mm_set_sd(real);
    volatile __m128 narrow = _mm_cvtsd_ss(_mm_setzero_ps(), wide);
    volatile int whole = _mm_cvtsd_si32(wide) + _mm_cvttsd_si32(wide) / 2;
    _MM_SET_ROUNDING_MODE(_MM_ROUND_NEAREST);
    fold_bytes((const void *)&narrow, sizeof narrow);
    fold((uint64_t)whole);
}

int main(void)
{
    static const unsigned modes[] = {_MM_ROUND_NEAREST, _MM_ROUND_DOWN, _MM_ROUND_UP,
                                     _MM_ROUND_TOWARD_ZERO};
    for (unsigned i = 0; i < 2000; i++) {
        write_general_parts(digest, digest >> 17);
        carry_across_blocks(digest, digest << 9);
        write_vector_parts(digest >> 12, ~digest);
        convert(digest >> 34, modes[i % 4]);
    }
    printf("%016llx\n", (unsigned long long)digest);
    return 0;
}
