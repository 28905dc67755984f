/* The algorithm, written once. Each path defines these and then includes this file:
 *
 *   RUN_TASK        the name of its entry point
 *   LANES           floats in a vector
 *   ROWS, VECS      the patch of sums that fits its registers
 *   Floats, Ints    vector types, with the operations used below */

#include <string.h>

#ifdef _MSC_VER
#define INLINE static __forceinline
#define UNROLL
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 8")
#endif
#define EACH(i, count) UNROLL for (int i = 0; i < (count); i++)
#define MIN(a, b) ((a) < (b) ? (a) : (b))

/* Step n of a tile is step first + n * dilation of the signal. */
typedef struct {
    int first, steps, blocks;
} Tile;

/* sin^2(pi t), within 3e-5. It has period 1 and is even, so a short polynomial will do. */
INLINE Floats sine_squared(Floats t) {
    Floats r = sub(t, nearest(t)), r2 = mul(r, r);
    Floats p = muladd(r2, splat(-22.441273f), splat(41.835197f));
    p = muladd(r2, p, splat(-32.429176f));
    return mul(r2, muladd(r2, p, splat(9.869164f)));
}

INLINE void activate(const Job *job, int step, float *row) {
    const int inputs = job->inputs;
    if (step < 0 || step >= job->steps) {
        memset(row, 0, inputs * sizeof(float));
        return;
    }
    const float *x = job->source + (size_t)step * inputs;
    const float *affine = job->affine, *snake = job->snake;
    const Floats slope = splat(job->slope);
    for (int c = 0; c < inputs; c += LANES) {
        Floats u = muladd(load(x + c), load(affine + c), load(affine + inputs + c));
        if (snake)
            u = muladd(sine_squared(mul(u, load(snake + c))), load(snake + inputs + c), u);
        else
            u = maximum(u, mul(u, slope));
        store(row + c, u);
    }
}

/* A pair of planes weighs the window alike but for the sign of its odd steps. */
INLINE void spread(const Job *job, float *const *window, int pair, const int count, float *planes) {
    const int inputs = job->inputs, length = job->window;
    const float *factors = job->spread + pair * length;
    planes += 2 * pair * inputs;
    for (int c = 0; c < inputs; c += VECS * LANES) {
        Floats sums[2][3][VECS];
        EACH(odd, 2) EACH(p, count) EACH(v, VECS) sums[odd][p][v] = splat(0);
        for (int n = 0; n < length; n += 2) EACH(odd, 2) {
            Floats x[VECS];
            EACH(v, VECS) x[v] = load(window[n + odd] + c + v * LANES);
            EACH(p, count) {
                Floats factor = splat(factors[p * length + n + odd]);
                EACH(v, VECS) sums[odd][p][v] = muladd(x[v], factor, sums[odd][p][v]);
            }
        }
        EACH(p, count) EACH(v, VECS) {
            float *plane = planes + 2 * p * inputs + c + v * LANES;
            store(plane, add(sums[0][p][v], sums[1][p][v]));
            store(plane + inputs, sub(sums[0][p][v], sums[1][p][v]));
        }
    }
}

/* Rounds one block's planes to bytes, each on a scale of its own, so nothing needs calibrating. */
INLINE void quantize(const Job *job, Scratch scratch, int block) {
    const int inputs = job->inputs, planes = 2 * job->pairs, tile = job->tile;
    for (int p = 0; p < planes; p++) {
        const float *x = scratch.planes + p * inputs;
        Floats peaks[2] = {splat(1e-20f), splat(1e-20f)};
        for (int c = 0; c < inputs; c += 2 * LANES)
            EACH(v, 2) peaks[v] = maximum(peaks[v], absolute(load(x + c + v * LANES)));
        scratch.units[p * tile + block] = largest(maximum(peaks[0], peaks[1])) * (1.0f / 127);
    }
    for (int p = 0; p < planes; p++) {
        const float *x = scratch.planes + p * inputs;
        int8_t *bytes = scratch.bytes + (size_t)(p * tile + block) * inputs;
        Floats gain = splat(1 / scratch.units[p * tile + block]);
        for (int c = 0; c < inputs; c += 4 * LANES) {
            Floats scaled[4];
            EACH(v, 4) scaled[v] = mul(load(x + c + v * LANES), gain);
            store_bytes(bytes + c, scaled);
        }
    }
}

static void read_tile(const Job *job, Tile tile, Scratch scratch) {
    const int length = job->window, lead = (length - job->block) / 2;
    /* Whole patches are multiplied, so the last one is filled up. */
    const int blocks = (tile.blocks + ROWS - 1) / ROWS * ROWS;
    for (int block = 0, next = 0; block < blocks; block++) {
        float *window[MAX_WINDOW];
        int start = block * job->block, slot = start % length;
        for (int n = 0; n < length; n++, slot = slot + 1 < length ? slot + 1 : 0)
            window[n] = scratch.window + slot * job->inputs;
        for (; next < start + length; next++)
            activate(job, tile.first + (next - lead) * job->dilation, window[next - start]);
        int pair = 0;
        for (; pair + 3 <= job->pairs; pair += 3) spread(job, window, pair, 3, scratch.planes);
        for (; pair < job->pairs; pair++) spread(job, window, pair, 1, scratch.planes);
        quantize(job, scratch, block);
    }
}

/* ROWS blocks of one plane, times the weights of VECS vectors of output channels. */
INLINE void multiply(int inputs, const int8_t *bytes, const float *units, const int8_t *weights,
                     const int32_t *correction, const float *scales, float *products) {
    Ints sums[ROWS][VECS];
    EACH(r, ROWS) EACH(v, VECS) sums[r][v] = first_sums(correction + v * LANES);
    for (int c = 0; c < inputs; c += 4) {
        Ints w[VECS];
        EACH(v, VECS) {
            int panel = v * LANES / PANEL, lane = v * LANES % PANEL;
            w[v] = load_bytes(weights + (size_t)(panel * inputs + c) * PANEL + lane * 4);
        }
        EACH(r, ROWS) {
            int32_t four;
            memcpy(&four, bytes + (size_t)r * inputs + c, 4);
            Ints x = splat_int(four);
            EACH(v, VECS) sums[r][v] = dot(sums[r][v], x, w[v]);
        }
    }
    EACH(r, ROWS) EACH(v, VECS) {
        Floats product = mul(to_floats(sums[r][v]), load(scales + v * LANES));
        store(products + r * GROUP + v * LANES, mul(product, splat(units[r])));
    }
}

static void multiply_tile(const Job *job, Tile tile, Scratch scratch, int group) {
    const int inputs = job->inputs, planes = 2 * job->pairs;
    for (int p = 0; p < planes; p++) {
        const int8_t *weights = job->weights + ((size_t)group * planes + p * GROUP) * inputs;
        for (int o = 0; o < GROUP; o += VECS * LANES) {
            int channel = p * job->outputs + group + o;
            for (int row = p * job->tile; row < p * job->tile + tile.blocks; row += ROWS)
                multiply(inputs, scratch.bytes + (size_t)row * inputs, scratch.units + row,
                         weights + (size_t)o * inputs, job->correction + channel,
                         job->scales + channel, scratch.products + row * GROUP + o);
        }
    }
}

/* Even steps take the sum of each pair of products, and odd steps the difference. */
INLINE void write_block(const Job *job, Tile tile, const float *products, int block,
                        const int length, int channel, float *moments) {
    enum { WIDE = VECS / 2 };
    const int outputs = job->outputs, plane = job->tile * GROUP;
    Floats y[8][WIDE], sums[WIDE], squares[WIDE];
    EACH(n, length) EACH(v, WIDE) y[n][v] = load(job->bias + channel + v * LANES);
    for (int pair = 0; pair < job->pairs; pair++, products += 2 * plane) {
        Floats both[2][WIDE];
        EACH(v, WIDE) {
            Floats plus = load(products + v * LANES), minus = load(products + plane + v * LANES);
            both[0][v] = add(plus, minus), both[1][v] = sub(plus, minus);
        }
        EACH(n, length) {
            Floats factor = splat(job->gather[pair * length + n]);
            EACH(v, WIDE) y[n][v] = muladd(both[n % 2][v], factor, y[n][v]);
        }
    }
    const float *first = job->addends[0], *second = job->addends[1];
    float *result = job->result;
    const size_t stride = (size_t)job->dilation * outputs;
    const size_t start = (size_t)tile.first * outputs + block * length * stride + channel;
    EACH(v, WIDE) sums[v] = squares[v] = splat(0);
    EACH(n, length) if (block * length + n < tile.steps) EACH(v, WIDE) {
        size_t at = start + n * stride + v * LANES;
        Floats value = y[n][v];
        if (first) value = add(value, load(first + at));
        if (second) value = add(value, load(second + at));
        store(result + at, value);
        sums[v] = add(sums[v], value), squares[v] = muladd(value, value, squares[v]);
    }
    EACH(v, WIDE) {
        float *moment = moments + channel + v * LANES;
        store(moment, add(load(moment), sums[v]));
        store(moment + outputs, add(load(moment + outputs), squares[v]));
    }
}

static void write_tile(const Job *job, Tile tile, Scratch scratch, int group, float *moments) {
    for (int block = 0; block < tile.blocks; block++)
        for (int o = 0; o < GROUP; o += VECS / 2 * LANES) {
            const float *products = scratch.products + block * GROUP + o;
            if (job->block == 8)
                write_block(job, tile, products, block, 8, group + o, moments);
            else
                write_block(job, tile, products, block, 2, group + o, moments);
        }
}

void RUN_TASK(const Job *job, int task, void *memory) {
    const int index = task % count_tiles(job), slab = task / count_tiles(job) * job->slab;
    const int dilation = job->dilation, full = job->tile * job->block;
    Tile tile;
    tile.first = index / dilation * full * dilation + index % dilation;
    if (tile.first >= job->steps) return;
    tile.steps = MIN(full, (job->steps - tile.first + dilation - 1) / dilation);
    tile.blocks = (tile.steps + job->block - 1) / job->block;

    Scratch scratch = lay_out_scratch(job, memory);
    read_tile(job, tile, scratch);
    for (int group = slab; group < MIN(slab + job->slab, job->outputs); group += GROUP) {
        multiply_tile(job, tile, scratch, group);
        write_tile(job, tile, scratch, group, job->moments + (size_t)index * 2 * job->outputs);
    }
}
