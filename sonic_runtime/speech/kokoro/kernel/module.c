/* The Python face of the kernel: checks every buffer, then runs tasks without the GIL.
 * _kernel.pyi describes the arguments. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "convolve.h"

#ifdef _MSC_VER
#include <intrin.h>
#define TAKE(counter) _InterlockedExchangeAdd((volatile long *)(counter), 1)
#else
#define TAKE(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
#endif

static Path paths[MAX_PATHS];
static int path_count;

enum {
    SOURCE, AFFINE, SNAKE, MATRICES, BIAS, FIRST_ADDEND, SECOND_ADDEND, RESULT, MOMENTS,
    NEXT_TASK, STOP, BUFFERS
};

static int within(int value, int most, int unit) {
    return value > 0 && value <= most && value % unit == 0;
}

static int has_valid_shape(const Job *job) {
    int taps_fit = job->window == 1 ? job->dilation == 1
                                    : within(job->window, MAX_WINDOW, 16) && job->taps <= job->window;
    return within(job->steps, 1 << 22, 1) && within(job->inputs, 1 << 13, SPAN) &&
           within(job->length, 1 << 22, 1) && within(job->outputs, 1 << 13, GROUP) &&
           within(job->taps, MAX_WINDOW, 1) && within(job->dilation, 64, 1) && taps_fit &&
           job->lead >= 0 && job->lead < job->taps &&
           within(job->tile, 1 << 10, ROWS) && within(job->slab, 1 << 13, GROUP);
}

static int buffers_fit(const Job *job, const Py_buffer *views) {
    const int64_t in = job->inputs, out = job->outputs, result = job->length * out;
    const int64_t words[BUFFERS] = {
        [SOURCE] = job->steps * in,
        [AFFINE] = 2 * in,
        [SNAKE] = 2 * in,
        [MATRICES] = out / GROUP * count_terms(job) * in / SPAN * (sizeof(Matrix) / 4),
        [BIAS] = out,
        [FIRST_ADDEND] = result,
        [SECOND_ADDEND] = result,
        [RESULT] = result,
        [MOMENTS] = count_tiles(job) * 2 * out,
        [NEXT_TASK] = 1,
        [STOP] = 1,
    };
    for (int i = 0; i < BUFFERS; i++) {
        int optional = i == SNAKE || i == FIRST_ADDEND || i == SECOND_ADDEND;
        if (views[i].len != 4 * words[i] && !(optional && !views[i].buf)) return 0;
    }
    return 1;
}

static PyObject *run(const char *name, Job *job, const Py_buffer *views) {
    const Path *path = paths;
    while (path < paths + path_count && strcmp(path->name, name)) path++;
    if (path == paths + path_count)
        return PyErr_Format(PyExc_ValueError, "This CPU cannot run the %s path", name);
    if (!has_valid_shape(job) || !buffers_fit(job, views))
        return PyErr_Format(PyExc_ValueError, "The buffers do not fit the convolution's shape");

    job->source = views[SOURCE].buf, job->affine = views[AFFINE].buf;
    job->snake = views[SNAKE].buf, job->matrices = views[MATRICES].buf;
    job->bias = views[BIAS].buf, job->result = views[RESULT].buf;
    job->addends[0] = views[FIRST_ADDEND].buf, job->addends[1] = views[SECOND_ADDEND].buf;
    job->moments = views[MOMENTS].buf;
    uint32_t *next_task = views[NEXT_TASK].buf;
    const volatile int32_t *stop = views[STOP].buf;

    void *scratch = malloc(scratch_size(job));
    if (!scratch) return PyErr_NoMemory();
    Py_BEGIN_ALLOW_THREADS
    for (uint32_t task; !*stop && (task = TAKE(next_task)) < (uint32_t)count_tasks(job);)
        path->run_task(job, (int)task, scratch);
    Py_END_ALLOW_THREADS
    free(scratch);
    Py_RETURN_NONE;
}

static PyObject *convolve(PyObject *module, PyObject *args) {
    const char *name;
    Job job;
    Py_buffer v[BUFFERS];
    if (!PyArg_ParseTuple(args, "s" "(iiiiiiiiii)" "y*y*z*f" "y*y*" "z*z*w*w*" "w*y*", &name,
                          &job.steps, &job.inputs, &job.length, &job.outputs, &job.taps,
                          &job.dilation, &job.lead, &job.window, &job.tile, &job.slab,
                          v + SOURCE, v + AFFINE, v + SNAKE, &job.slope, v + MATRICES, v + BIAS,
                          v + FIRST_ADDEND, v + SECOND_ADDEND, v + RESULT, v + MOMENTS,
                          v + NEXT_TASK, v + STOP))
        return NULL;
    PyObject *outcome = run(name, &job, v);
    for (int i = 0; i < BUFFERS; i++) PyBuffer_Release(v + i);
    return outcome;
}

static PyObject *list_paths(PyObject *module, PyObject *unused) {
    PyObject *names = PyTuple_New(path_count);
    for (int i = 0; names && i < path_count; i++) {
        PyObject *name = PyUnicode_FromString(paths[i].name);
        if (!name || PyTuple_SetItem(names, i, name)) Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"convolve", convolve, METH_VARARGS, "Run a convolution's tasks until none is left."},
    {"paths", list_paths, METH_NOARGS, "The paths that this CPU can run, fastest first."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    path_count = supported_paths(paths);
    return PyModuleDef_Init(&definition);
}
