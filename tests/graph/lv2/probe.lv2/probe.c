/* A plugin that shows, on its ports, what its host gave it. */

#include <lv2/atom/atom.h>
#include <lv2/buf-size/buf-size.h>
#include <lv2/core/lv2.h>
#include <lv2/core/lv2_util.h>
#include <lv2/log/logger.h>
#include <lv2/options/options.h>
#include <lv2/parameters/parameters.h>
#include <lv2/worker/worker.h>
#include <stdlib.h>
#include <string.h>

enum { CV_IN, CV_OUT, QUESTION, ANSWER, RATE, MIN_BLOCK, MAX_BLOCK, SEQUENCE, FRAMES, PORTS };

typedef struct {
    float *ports[PORTS];
    float told[PORTS];
    float asked;
    LV2_Worker_Schedule *schedule;
} Probe;

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate, const char *bundle,
                              const LV2_Feature *const *features) {
    LV2_URID_Map *map = lv2_features_data(features, LV2_URID__map);
    LV2_URID_Unmap *unmap = lv2_features_data(features, LV2_URID__unmap);
    const LV2_Options_Option *option = lv2_features_data(features, LV2_OPTIONS__options);
    Probe *self = calloc(1, sizeof *self);
    self->schedule = lv2_features_data(features, LV2_WORKER__schedule);
    for (; option->key; option++) {
        const char *key = unmap->unmap(unmap->handle, option->key);
        int32_t whole = *(const int32_t *)option->value;
        if (!strcmp(key, LV2_PARAMETERS__sampleRate)) self->told[RATE] = *(const float *)option->value;
        if (!strcmp(key, LV2_BUF_SIZE__minBlockLength)) self->told[MIN_BLOCK] = whole;
        if (!strcmp(key, LV2_BUF_SIZE__maxBlockLength)) self->told[MAX_BLOCK] = whole;
        if (!strcmp(key, LV2_BUF_SIZE__sequenceSize)) self->told[SEQUENCE] = whole;
    }
    LV2_Log_Logger logger;
    lv2_log_logger_init(&logger, map, lv2_features_data(features, LV2_LOG__log));
    lv2_log_warning(&logger, "%s runs at %.0f Hz\n", "probe", rate);
    return self;
}

static void connect_port(LV2_Handle handle, uint32_t index, void *data) {
    if (index < PORTS) ((Probe *)handle)->ports[index] = data;
}

static void run(LV2_Handle handle, uint32_t frames) {
    Probe *self = handle;
    for (uint32_t i = 0; i < frames; i++) self->ports[CV_OUT][i] = -self->ports[CV_IN][i];
    if (*self->ports[QUESTION] != self->asked) {
        self->asked = *self->ports[QUESTION];
        self->schedule->schedule_work(self->schedule->handle, sizeof(float), &self->asked);
    }
    self->told[FRAMES] = frames;
    for (int index = ANSWER; index < PORTS; index++) *self->ports[index] = self->told[index];
}

static LV2_Worker_Status work(LV2_Handle handle, LV2_Worker_Respond_Function respond,
                              LV2_Worker_Respond_Handle to, uint32_t size, const void *data) {
    float doubled = 2 * *(const float *)data;
    return respond(to, sizeof doubled, &doubled);
}

static LV2_Worker_Status work_response(LV2_Handle handle, uint32_t size, const void *data) {
    memcpy(&((Probe *)handle)->told[ANSWER], data, sizeof(float));
    return LV2_WORKER_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, work_response, NULL};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {
        "urn:test:probe", instantiate, connect_port, NULL, run, NULL, free, extension_data};
    return index ? NULL : &descriptor;
}
