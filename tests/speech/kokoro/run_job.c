/* Runs one convolution on the path PATH, for builds that Python cannot load.
 *
 * stdin: the ten numbers of the shape, the slope, then each buffer after its size in bytes.
 * stdout: the result and the moments. Every buffer has an allocation of just its size, so that
 * AddressSanitizer sees any overrun. */

#include <stdio.h>
#include <stdlib.h>

#include "convolve.h"

void PATH(const Job *job, int task, void *scratch);

static void take(void *into, size_t size) {
    if (fread(into, 1, size, stdin) != size) exit(2);
}

static void *take_buffer(void) {
    int32_t size;
    take(&size, sizeof size);
    void *buffer = size ? malloc(size) : NULL;
    if (size) take(buffer, size);
    return buffer;
}

int main(void) {
#ifdef ON_ARM
    Path paths[MAX_PATHS];
    if (!supported_paths(paths)) return 3;
#endif
    static Job job;
    take(&job, 10 * sizeof(int));
    take(&job.slope, sizeof(float));
    job.source = take_buffer(), job.affine = take_buffer(), job.snake = take_buffer();
    job.matrices = take_buffer(), job.bias = take_buffer();
    job.addends[0] = take_buffer(), job.addends[1] = take_buffer();
    job.result = take_buffer(), job.moments = take_buffer();

    void *scratch = malloc(scratch_size(&job));
    for (int task = 0; task < count_tasks(&job); task++) PATH(&job, task, scratch);
    free(scratch);
    fwrite(job.result, sizeof(float), (size_t)job.length * job.outputs, stdout);
    fwrite(job.moments, sizeof(float), (size_t)count_tiles(&job) * 2 * job.outputs, stdout);
    return 0;
}
