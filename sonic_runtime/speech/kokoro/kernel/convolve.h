/* One activation and convolution over float32 [time][channel], multiplied out in int8.
 *
 * The convolution is Toom-Cook's: a window of steps is spread over a few "planes", each plane is
 * multiplied by its own weight matrix, and the products are gathered into a block of output
 * steps. winograd.py makes the matrices and layers.py the weights. Nothing here knows Python. */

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
    GROUP = 64,      /* channels in and out come in multiples of this */
    PANEL = 16,      /* output channels whose weights lie together */
    TILE_UNIT = 12,  /* a tile's blocks are a multiple of this, as every path's ROWS divides it */
    MAX_WINDOW = 32,
};

typedef struct {
    int steps, inputs, outputs, dilation;
    int window, block, pairs; /* steps read and written at once (2 or 8); planes come in pairs */
    int tile, slab;           /* the blocks and the output channels of one task */

    const float *source; /* [steps][inputs] */
    const float *affine; /* [2][inputs]: u = gain x + offset */
    const float *snake;  /* [2][inputs]: u + depth sin^2(pi frequency u); NULL for a leaky ReLU */
    float slope;         /* of the leaky ReLU */

    const float *spread;       /* [pairs][window] */
    const float *gather;       /* [pairs][block] */
    const int8_t *weights;     /* [outputs / GROUP][planes][GROUP / PANEL][inputs / 4][PANEL][4] */
    const float *scales;       /* [planes][outputs] */
    const int32_t *correction; /* [planes][outputs]: undoes the 128 added to unsigned inputs */
    const float *bias;         /* [outputs] */

    const float *addends[2]; /* [steps][outputs] or NULL; either may be `result` itself */
    float *result;           /* [steps][outputs] */
    float *moments;          /* [tiles][2][outputs]: each tile adds its sums and sums of squares */
} Job;

typedef struct {
    const char *name;
    void (*run_task)(const Job *job, int task, void *scratch);
} Path;

/* Fills `paths` with those that this CPU can run, fastest first, and returns their number. */
enum { MAX_PATHS = 3 };
int supported_paths(Path paths[MAX_PATHS]);

/* A dilated convolution is `dilation` plain ones over interleaved steps. A tile is part of one. */
static inline int count_tiles(const Job *job) {
    int span = job->tile * job->block * job->dilation;
    return (job->steps + span - 1) / span * job->dilation;
}

static inline int count_tasks(const Job *job) {
    return count_tiles(job) * ((job->outputs + job->slab - 1) / job->slab);
}

/* One thread's working memory. Each part's size is a multiple of a cache line. */
typedef struct {
    float *window;   /* [window][inputs], a ring of activated steps */
    float *planes;   /* [planes][inputs], one block before rounding */
    float *products; /* [planes][tile][GROUP] */
    int8_t *bytes;   /* [planes][tile][inputs] */
    float *units;    /* [planes][tile], the worth of 1 in `bytes` */
} Scratch;

static inline size_t scratch_size(const Job *job) {
    size_t planes = 2 * (size_t)job->pairs, rows = planes * job->tile;
    size_t floats = (job->window + planes) * job->inputs + rows * (GROUP + 1);
    return 63 + floats * sizeof(float) + rows * job->inputs;
}

static inline Scratch lay_out_scratch(const Job *job, void *memory) {
    size_t planes = 2 * (size_t)job->pairs, rows = planes * job->tile;
    Scratch scratch;
    scratch.window = (float *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
    scratch.planes = scratch.window + job->window * job->inputs;
    scratch.products = scratch.planes + planes * job->inputs;
    scratch.bytes = (int8_t *)(scratch.products + rows * GROUP);
    scratch.units = (float *)(scratch.bytes + rows * job->inputs);
    return scratch;
}

#endif
