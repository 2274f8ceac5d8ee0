/* Random numbers and error handling for METIS, with all state private to the calling thread.
 *
 * METIS's own versions (GKlib's random.c and error.c) draw from the C library's rand(), which all
 * threads share, and report errors through process-wide handlers for SIGTERM and SIGABRT, or by
 * exit(). This file defines every symbol that METIS takes from those two. The linker meets it
 * first, so it never loads them. Should a later METIS need more of them, linking fails with a
 * duplicate symbol; the two versions cannot mix unnoticed.
 */

#include <setjmp.h>
#include <signal.h>
#include <stdint.h>

#include "helpers.h"

#ifdef _MSC_VER
#define PER_THREAD __declspec(thread)
#else
#define PER_THREAD __thread
#endif

/* Each entry point of METIS calls gk_sigtrap() and then setjmp() on the top of this stack. After
 * a jump there, it frees its memory and returns an error. A k-way partition nests two deep. */
PER_THREAD int gk_cur_jbufs = -1;
PER_THREAD jmp_buf gk_jbufs[4];

static PER_THREAD uint64_t state;
static PER_THREAD unsigned draws;
static PER_THREAD int (*should_stop)(const void *);
static PER_THREAD const void *stop_argument;
/* Whether any level ran out of memory. METIS's outer level forgets why an inner one failed. */
static PER_THREAD int out_of_memory;

/* Makes this thread's next call of METIS fail soon after stop(argument) becomes true. */
void splz_metis_begin(int (*stop)(const void *), const void *argument) {
    should_stop = stop;
    stop_argument = argument;
    out_of_memory = 0;
}

int splz_metis_ran_out_of_memory(void) { return out_of_memory; }

int gk_sigtrap(void) {
    gk_cur_jbufs++;
    return 1;
}

int gk_siguntrap(void) {
    gk_cur_jbufs--;
    return 1;
}

/* No signal is raised: METIS only uses the numbers as codes, with SIGABRT for "no memory". */
void gk_errexit(int code, char *format, ...) {
    (void)format;
    out_of_memory |= code == SIGABRT;
    longjmp(gk_jbufs[gk_cur_jbufs], code);
}

void errexit(char *format, ...) { gk_errexit(SIGTERM, format); }

void gk_randinit(uint64_t seed) { state = seed; }

/* 31 bits of a linear congruential generator. Every pass of METIS over a graph starts by
 * shuffling, so this is also where it is stopped. */
uint32_t gk_randint32(void) {
    if (++draws % 256 == 0 && should_stop(stop_argument)) {
        longjmp(gk_jbufs[gk_cur_jbufs], SIGTERM);
    }
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (uint32_t)(state >> 33);
}

uint64_t gk_randint64(void) {
    uint64_t high = gk_randint32();
    return high << 31 | gk_randint32();
}
