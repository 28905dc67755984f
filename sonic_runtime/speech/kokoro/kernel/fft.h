/* A real radix-2 FFT of 16 or 32 points, one channel to a lane. Its loops unroll to plain code.
 *
 * A spectrum is half-complex: bin k has its cosine part at [k] and its sine part at [size - k]. */

static const float COSINES[MAX_WINDOW / 4 + 1] = {
    1, 0.98078528f, 0.92387953f, 0.83146961f, 0.70710678f, 0.55557023f, 0.38268343f, 0.19509032f, 0,
};

INLINE int reverse_bits(int n, const int size) {
    int reversed = (n & 1) << 4 | (n & 2) << 2 | (n & 4) | (n & 8) >> 2 | (n & 16) >> 4;
    return reversed / (MAX_WINDOW / size);
}

INLINE void butterfly(Floats *a, Floats *b) {
    Floats sum = add(*a, *b);
    *b = sub(*a, *b), *a = sum;
}

/* Joins the spectra of the even and the odd steps, which lie side by side. */
INLINE void join(Floats *x, const int size) {
    const int half = size / 2, turn = MAX_WINDOW / size;
    butterfly(x, x + half);
    EACH(k, size / 4) if (k) {
        Floats cosine = splat(COSINES[k * turn]), sine = splat(COSINES[MAX_WINDOW / 4 - k * turn]);
        Floats re = mulsub(x[half + k], cosine, mul(x[size - k], sine));
        Floats im = muladd(x[half + k], sine, mul(x[size - k], cosine));
        x[size - k] = add(im, x[half - k]), x[half + k] = sub(im, x[half - k]);
        x[half - k] = sub(x[k], re), x[k] = add(x[k], re);
    }
}

/* The transpose of `join`. */
INLINE void split(Floats *x, const int size) {
    const int half = size / 2, turn = MAX_WINDOW / size;
    butterfly(x, x + half);
    EACH(k, size / 4) if (k) {
        Floats cosine = splat(COSINES[k * turn]), sine = splat(COSINES[MAX_WINDOW / 4 - k * turn]);
        Floats re = sub(x[k], x[half - k]), im = add(x[size - k], x[half + k]);
        x[k] = add(x[k], x[half - k]), x[half - k] = sub(x[size - k], x[half + k]);
        x[half + k] = muladd(re, cosine, mul(im, sine));
        x[size - k] = mulsub(im, cosine, mul(re, sine));
    }
}

/* From steps in bit-reversed order to their spectrum. Depth first, to stay in registers. */
INLINE void transform(Floats *x, const int size) {
    EACH(pair, size / 2) EACH(level, 5) {
        const int end = 2 * pair + 2, part = 2 << level;
        if (end % part == 0) join(x + end - part, part);
    }
}

/* The transpose of `transform`: its inverse, but for factors that the weights carry. */
INLINE void transform_back(Floats *x, const int size) {
    EACH(pair, size / 2) EACH(level, 5) {
        const int start = 2 * pair, part = MAX_WINDOW >> level;
        if (part <= size && start % part == 0) split(x + start, part);
    }
}
