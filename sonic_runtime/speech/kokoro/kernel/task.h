/* The algorithm, written once. Each path defines these and then includes this file:
 *
 *   RUN_TASK        the name of its entry point
 *   LANES           floats in a vector
 *   VECS            vectors of sums that fit its registers, for each of ROWS blocks
 *   Floats, Ints    vector types, with the operations used below */

#include <math.h>
#include <string.h>

#ifdef _MSC_VER
#define INLINE static __forceinline
#define UNROLL
#define PREFETCH(address) (void)(address)
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)
#endif
#define EACH(i, count) UNROLL for (int i = 0; i < (count); i++)
#define MIN(a, b) ((a) < (b) ? (a) : (b))

#include "fft.h"

enum { CACHE_LINE = 64 };

/* Asks for the `count` floats that lie `ahead`. They may lie past the end, hence the integers. */
INLINE void prefetch(const float *at, size_t ahead, const int count) {
    const int lines = divide_up(count * sizeof(float), CACHE_LINE);
    EACH(line, lines) PREFETCH((uintptr_t)at + ahead * sizeof(float) + line * CACHE_LINE);
}

/* A complex product takes three real ones. Projecting on axes 120 degrees apart lets through
 * 1.8 dB less rounding noise than Gauss's way. */
#define ROOT_3 1.7320508f

/* sin^2(pi t), within 3e-5. It has period 1 and is even, so a short polynomial will do. */
INLINE Floats sine_squared(Floats t) {
    Floats r = sub(t, nearest(t)), r2 = mul(r, r);
    Floats p = muladd(r2, splat(-22.441273f), splat(41.835197f));
    p = muladd(r2, p, splat(-32.429176f));
    return mul(r2, muladd(r2, p, splat(9.869164f)));
}

INLINE void activate(const Job *job, int step, int span, float *row) {
    if (step < 0 || step >= job->steps) {
        memset(row, 0, SPAN * sizeof(float));
        return;
    }
    const int inputs = job->inputs, first = span * SPAN;
    const float *x = job->source + (size_t)step * inputs + first;
    prefetch(x, (size_t)block_steps(job) * job->dilation * inputs, SPAN);
    const float *gain = job->affine + first, *offset = gain + inputs;
    if (job->snake) {
        const float *frequency = job->snake + first, *depth = frequency + inputs;
        for (int c = 0; c < SPAN; c += LANES) {
            Floats u = muladd(load(x + c), load(gain + c), load(offset + c));
            store(row + c, muladd(sine_squared(mul(u, load(frequency + c))), load(depth + c), u));
        }
    } else {
        const Floats slope = splat(job->slope);
        for (int c = 0; c < SPAN; c += LANES) {
            Floats u = muladd(load(x + c), load(gain + c), load(offset + c));
            store(row + c, maximum(u, mul(u, slope)));
        }
    }
}

/* The least unit that keeps a span's bytes within 127, and its halves within INPUT_LENGTH. */
INLINE float choose_unit(const float *x) {
    Floats energies[2] = {splat(0), splat(0)}, peaks[2] = {splat(1e-30f), splat(1e-30f)};
    EACH(v, SPAN / LANES) {
        Floats square = mul(load(x + v * LANES), load(x + v * LANES));
        energies[v % 2] = add(energies[v % 2], square);
        peaks[v % 2] = maximum(peaks[v % 2], square);
    }
    Floats energy = sum_halves(add(energies[0], energies[1])), peak = maximum(peaks[0], peaks[1]);
    return sqrtf(largest(maximum(mul(energy, splat(1 / (INPUT_LENGTH * INPUT_LENGTH))),
                                 mul(peak, splat(1.0f / (127 * 127))))));
}

/* Rounds each plane on a scale of its own, so that nothing needs calibrating. */
INLINE void quantize(const float *const *planes, const int count, Scratch scratch, int at,
                     int stride) {
    float units[3];
    EACH(p, count) scratch.units[at + p * stride] = units[p] = choose_unit(planes[p]);
    EACH(p, count) {
        const Floats gain = splat(1 / units[p]);
        EACH(part, SPAN / LANES / 4) {
            Floats scaled[4];
            EACH(v, 4) scaled[v] = mul(load(planes[p] + (4 * part + v) * LANES), gain);
            store_bytes(scratch.bytes[at + p * stride] + 4 * part * LANES, scaled);
        }
    }
}

INLINE void read_window(const Job *job, Scratch scratch, int start, int span, int at,
                        const int size) {
    float(*window)[SPAN] = scratch.window;
    for (int n = 0; n < size; n++) activate(job, start + n * job->dilation, span, window[n]);
    for (int c = 0; c < SPAN; c += LANES) {
        Floats x[MAX_WINDOW];
        EACH(n, size) x[n] = load(window[reverse_bits(n, size)] + c);
        transform(x, size);
        EACH(n, size) store(window[n] + c, x[n]);
    }
    const int stride = job->inputs / SPAN * scratch.rows;
    quantize((const float *[]){window[size / 2]}, 1, scratch, at + size / 2 * 3 * stride, stride);

    float *plus = window[size / 2], *minus = window[0];
    const float unit = choose_unit(window[0]);
    for (int c = 0; c < SPAN; c += LANES) {
        Floats x = load(window[0] + c);
        store(plus + c, muladd(nearest(mul(x, splat(1 / unit))), splat(-unit), x));
    }
    quantize((const float *[]){window[0], window[0], plus}, 3, scratch, at, stride);

    for (int k = 1; k < size / 2; k++) {
        EACH(v, SPAN / LANES) {
            Floats re = load(window[k] + v * LANES), im = load(window[size - k] + v * LANES);
            store(plus + v * LANES, muladd(im, splat(ROOT_3), re));
            store(minus + v * LANES, muladd(im, splat(-ROOT_3), re));
        }
        quantize((const float *[]){window[k], plus, minus}, 3, scratch, at + 3 * k * stride, stride);
    }
}

static void read_tile(const Job *job, Scratch scratch, int first, int blocks) {
    /* ROWS blocks are multiplied at once, so the last few are filled up. */
    const int rows = divide_up(blocks, ROWS) * ROWS + (job->window == 1 ? job->taps - 1 : 0);
    for (int row = 0; row < rows; row++) {
        const int start = first_step(job, first + row) - job->lead * job->dilation;
        for (int span = 0; span < job->inputs / SPAN; span++) {
            const int at = span * scratch.rows + row;
            if (job->window == 32) {
                read_window(job, scratch, start, span, at, 32);
            } else if (job->window == 16) {
                read_window(job, scratch, start, span, at, 16);
            } else {
                activate(job, start, span, scratch.window[0]);
                quantize((const float *[]){scratch.window[0]}, 1, scratch, at, 0);
            }
        }
    }
}

/* ROWS spans of bytes, times the weights of VECS vectors of output channels. */
INLINE void multiply(const int8_t *bytes, const float *units, const Matrix *matrix, int output,
                     float *products, int stride, int is_first) {
    const int8_t *weights = matrix->bytes[output / PANEL][0][0];
    Ints sums[ROWS][VECS];
    EACH(r, ROWS) EACH(v, VECS) sums[r][v] = first_sums(matrix->totals[output + v * LANES]);
    for (int c = 0; c < SPAN; c += 4) {
        Ints w[VECS];
        EACH(v, VECS) {
            const int panel = v * LANES / PANEL, lane = v * LANES % PANEL;
            const int8_t *at = weights + (panel * SPAN + c) * PANEL + lane * 4;
            if (lane == 0) PREFETCH((uintptr_t)at + sizeof(Matrix));
            w[v] = load_bytes(at);
        }
        EACH(r, ROWS) {
            int32_t four;
            memcpy(&four, bytes + r * SPAN + c, 4);
            const Ints x = splat_int(four);
            EACH(v, VECS) sums[r][v] = dot(sums[r][v], x, w[v]);
        }
    }
    EACH(r, ROWS) EACH(v, VECS) {
        float *at = products + r * stride + output + v * LANES;
        Floats product = mul(to_floats(sums[r][v]), load(matrix->scales + output + v * LANES));
        Floats unit = splat(units[r]);
        store(at, is_first ? mul(product, unit) : muladd(product, unit, load(at)));
    }
}

static void multiply_tile(const Job *job, Scratch scratch, int blocks, int group) {
    const int spans = job->inputs / SPAN, terms = count_terms(job);
    const int planes = count_planes(job->window), is_direct = job->window == 1;
    const Matrix *matrix = job->matrices + (size_t)group / GROUP * terms * spans;
    for (int term = 0; term < terms; term++)
        for (int span = 0; span < spans; span++, matrix++) {
            const int plane = is_direct ? 0 : term, tap = is_direct ? term : 0;
            const int at = (plane * spans + span) * scratch.rows + tap;
            for (int row = 0; row < blocks; row += ROWS)
                for (int output = 0; output < GROUP; output += VECS * LANES)
                    multiply(scratch.bytes[at + row], scratch.units + at + row, matrix, output,
                             scratch.products[row * planes + plane], planes * GROUP,
                             span == 0 && tap == 0);
        }
}

/* Turns one block's products into steps, in the first rows of the same memory. */
INLINE void gather_window(float (*products)[GROUP], const int size) {
    for (int c = 0; c < GROUP; c += LANES) {
        Floats x[MAX_WINDOW];
        x[0] = add(load(products[0] + c), add(load(products[1] + c), load(products[2] + c)));
        x[size / 2] = load(products[size / 2 * 3] + c);
        EACH(k, size / 2) if (k) {
            Floats plus = load(products[3 * k + 1] + c), minus = load(products[3 * k + 2] + c);
            x[k] = sub(load(products[3 * k] + c), add(plus, minus));
            x[size - k] = mul(sub(plus, minus), splat(ROOT_3));
        }
        transform_back(x, size);
        EACH(n, size) store(products[reverse_bits(n, size)] + c, x[n]);
    }
}

/* Adds the bias and the addends, and gathers the moments that the next norm needs. */
INLINE void write_steps(const Job *job, float (*steps)[GROUP], int start, int group,
                        float *moments) {
    const int outputs = job->outputs, dilation = job->dilation;
    const int count = MIN(block_steps(job), divide_up(job->length - start, dilation));
    const size_t ahead = (size_t)block_steps(job) * dilation * outputs;
    const float *addends[2] = {job->addends[0], job->addends[1]};
    float *result = job->result;
    for (int c = group; c < group + GROUP; c += 4 * LANES) {
        Floats bias[4], sums[4], squares[4];
        EACH(v, 4) bias[v] = load(job->bias + c + v * LANES), sums[v] = squares[v] = splat(0);
        for (int n = 0; n < count; n++) {
            const size_t at = (size_t)(start + n * dilation) * outputs + c;
            Floats y[4];
            EACH(v, 4) y[v] = add(load(steps[n] + c - group + v * LANES), bias[v]);
            EACH(a, 2) if (addends[a]) {
                prefetch(addends[a] + at, ahead, 4 * LANES);
                EACH(v, 4) y[v] = add(y[v], load(addends[a] + at + v * LANES));
            }
            prefetch(result + at, ahead, 4 * LANES);
            EACH(v, 4) {
                store(result + at + v * LANES, y[v]);
                sums[v] = add(sums[v], y[v]), squares[v] = muladd(y[v], y[v], squares[v]);
            }
        }
        EACH(v, 4) {
            float *moment = moments + c + v * LANES;
            store(moment, add(load(moment), sums[v]));
            store(moment + outputs, add(load(moment + outputs), squares[v]));
        }
    }
}

static void write_tile(const Job *job, Scratch scratch, int first, int blocks, int group,
                       float *moments) {
    for (int row = 0; row < blocks; row++) {
        float(*products)[GROUP] = scratch.products + row * count_planes(job->window);
        if (job->window == 32) gather_window(products, 32);
        if (job->window == 16) gather_window(products, 16);
        write_steps(job, products, first_step(job, first + row), group, moments);
    }
}

void RUN_TASK(const Job *job, int task, void *memory) {
    const int tile = task % count_tiles(job), slab = task / count_tiles(job) * job->slab;
    const int first = tile * job->tile, blocks = MIN(job->tile, count_blocks(job) - first);
    float *moments = job->moments + (size_t)tile * 2 * job->outputs;
    const Scratch scratch = lay_out_scratch(job, memory);
    read_tile(job, scratch, first, blocks);
    for (int group = slab; group < MIN(slab + job->slab, job->outputs); group += GROUP) {
        multiply_tile(job, scratch, blocks, group);
        write_tile(job, scratch, first, blocks, group, moments);
    }
}
