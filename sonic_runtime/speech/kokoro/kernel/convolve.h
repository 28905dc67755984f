/* One activation and convolution over float32 [step][channel], multiplied out in int8.
 *
 * A long signal goes by overlap-save: a window of 16 or 32 steps is transformed, and each bin is
 * multiplied by a matrix of its own. A short one goes directly, with a matrix for each tap.
 * packing.py makes the matrices. Nothing here knows Python. */

#ifndef CONVOLVE_H
#define CONVOLVE_H

#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) || defined(_M_X64)
#define ON_X86 1
#if defined(__clang__) ? __clang_major__ >= 14 : (__GNUC__ >= 11 || _MSC_VER >= 1930)
#define HAS_AVX_VNNI 1
#endif
#elif defined(__aarch64__) || defined(_M_ARM64)
#define ON_ARM 1
#endif

enum {
    SPAN = 128, /* input channels that are rounded on one scale */
    GROUP = 64, /* output channels that are finished together */
    PANEL = 16, /* output channels whose weights lie together */
    ROWS = 6,   /* blocks that are multiplied together */
    MAX_WINDOW = 32,
};

/* AVX2 sums a span in two 16-bit halves: channels 0 and 1 of every four, and channels 2 and 3.
 * No half of the inputs or of the weights is longer than 181 as a vector, so by Cauchy-Schwarz
 * no sum passes 181 * 181 < 2^15. Rounding can add 4 to this length. */
#define INPUT_LENGTH 177.0f

/* The weights from one span to one group. */
typedef struct {
    int8_t bytes[GROUP / PANEL][SPAN / 4][PANEL][4];
    int16_t totals[GROUP][2]; /* of each half, to undo the 128 that makes inputs unsigned */
    float scales[GROUP];
} Matrix;

typedef struct {
    int steps, inputs;         /* the shape of the source */
    int length, outputs;       /* the shape of the result */
    int taps, dilation, lead;  /* `lead` taps lie before the step that they make */
    int window;                /* 16 or 32; or 1, for a direct and undilated convolution */
    int tile, slab;            /* the blocks and the output channels of one task */

    const float *source;
    const float *affine; /* [2][inputs]: u = gain x + offset */
    const float *snake;  /* [2][inputs]: u + depth sin^2(pi frequency u); NULL for a leaky ReLU */
    float slope;         /* of the leaky ReLU */

    const Matrix *matrices; /* [outputs / GROUP][planes or taps][inputs / SPAN] */
    const float *bias;      /* [outputs] */

    const float *addends[2]; /* shaped as the result, or NULL; either may be the result itself */
    float *result;
    float *moments; /* [tiles][2][outputs]: each tile adds its sums and its sums of squares */
} Job;

typedef struct {
    const char *name;
    void (*run_task)(const Job *job, int task, void *scratch);
} Path;

/* Fills `paths` with those that this CPU can run, fastest first, and returns their number. */
enum { MAX_PATHS = 3 };
int supported_paths(Path paths[MAX_PATHS]);

static inline int divide_up(int count, int unit) { return (count + unit - 1) / unit; }

/* Every bin takes three products, or "planes", but the last, which is real. The first is real too,
 * but holds most of the energy: two more products make up for rounding its inputs and weights. */
static inline int count_planes(int window) { return window / 2 * 3 + 1; }

static inline int count_terms(const Job *job) {
    return job->window == 1 ? job->taps : count_planes(job->window);
}

/* A block is the steps that one window yields. */
static inline int block_steps(const Job *job) {
    return job->window == 1 ? 1 : job->window - job->taps + 1;
}

/* A dilated convolution is `dilation` plain ones over interleaved steps. Their blocks alternate. */
static inline int count_blocks(const Job *job) {
    return divide_up(job->length, block_steps(job) * job->dilation) * job->dilation;
}

static inline int first_step(const Job *job, int block) {
    return block / job->dilation * block_steps(job) * job->dilation + block % job->dilation;
}

static inline int count_tiles(const Job *job) { return divide_up(count_blocks(job), job->tile); }

static inline int count_tasks(const Job *job) {
    return count_tiles(job) * divide_up(job->outputs, job->slab);
}

/* One thread's working memory. */
typedef struct {
    float (*window)[SPAN];    /* [MAX_WINDOW] */
    float (*products)[GROUP]; /* [tile][planes] */
    int8_t (*bytes)[SPAN];    /* [planes][spans][rows] */
    float *units;             /* [planes][spans][rows]: the worth of 1 in `bytes` */
    int rows;
} Scratch;

/* A direct convolution reads past its tile. An odd count also spreads planes over cache sets. */
static inline int count_rows(const Job *job) {
    return (job->tile + (job->window == 1 ? job->taps - 1 : 0)) | 1;
}

static inline size_t scratch_size(const Job *job) {
    size_t planes = count_planes(job->window);
    size_t spans = planes * (job->inputs / SPAN) * count_rows(job);
    return 63 + (MAX_WINDOW * SPAN + job->tile * planes * GROUP + spans) * sizeof(float) +
           spans * SPAN;
}

static inline Scratch lay_out_scratch(const Job *job, void *memory) {
    size_t planes = count_planes(job->window);
    Scratch scratch = {.rows = count_rows(job)};
    scratch.window = (void *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
    scratch.products = (void *)(scratch.window + MAX_WINDOW);
    scratch.bytes = (void *)(scratch.products + job->tile * planes);
    scratch.units = (void *)(scratch.bytes + planes * (job->inputs / SPAN) * scratch.rows);
    return scratch;
}

#endif
