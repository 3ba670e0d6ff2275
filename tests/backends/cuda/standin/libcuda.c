/* A stand-in libcuda.so.1 that hands kernel lookups and launches to Python. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>

int device_count, capability;
int (*on_get_function)(void *function, const char *name);
int (*on_launch)(void *function, const unsigned *shape, unsigned shared, void *stream, void **arguments);
int (*on_context_state)(int device, int *active);

int cuInit(unsigned flags) { return device_count ? 0 : 100; }
int cuDriverGetVersion(int *version) { return *version = 13020, 0; }
int cuDeviceGetCount(int *count) { return *count = device_count, 0; }
int cuDeviceGet(int *device, int number) { return *device = number, 0; }
int cuDevicePrimaryCtxGetState(int device, unsigned *flags, int *active) { return on_context_state(device, active); }
int cuGetErrorString(int error, const char **text) { return *text = "stand-in driver", 0; }
int cuModuleLoadData(void **module, void *image) { return *module = (void *)1, 0; }
int cuModuleUnload(void *module) { return 0; }
int cuFuncGetAttribute(int *value, int attribute, void *function) { return *value = 0, 0; }
int cuGetExportTable(const void **table, const void *id) { return *table = 0, 801; }

int cuDeviceGetAttribute(int *value, int attribute, int device) {
    return *value = attribute == 75 ? capability / 10 : attribute == 76 ? capability % 10 : 0, 0;
}

int cuGetErrorName(int error, const char **name) {
    *name = error == 719 ? "CUDA_ERROR_LAUNCH_FAILED" : error == 100 ? "CUDA_ERROR_NO_DEVICE" : "CUDA_ERROR";
    return 0;
}

int cuModuleGetFunction(void *function, void *module, const char *name) {
    return on_get_function(function, name);
}

int cuLaunchKernel(void *function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by,
                   unsigned bz, unsigned shared, void *stream, void **arguments, void **extra) {
    const unsigned shape[] = {gx, gy, gz, bx, by, bz};
    return on_launch(function, shape, shared, stream, arguments);
}

static int unsupported(void) { return 801; }

int cuGetProcAddress_v2(const char *name, void **address, int version, unsigned long flags, int *status) {
    void *self = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
    *address = strcmp(name, "cuGetProcAddress") ? dlsym(self, name) : (void *)cuGetProcAddress_v2;
    if (!*address) *address = (void *)unsupported;
    if (status) *status = 0;
    return 0;
}

/* C functions that call the Python functions in `relayed`. Unlike ctypes', they pass exceptions on. */
void *relayed[32], *PyObject_CallFunction(void *, const char *, ...);
long PyLong_AsLong(void *);

static long number(void *object, long error) { return object ? PyLong_AsLong(object) : error; }

#define WORDS long a, long b, long c, long d, long e, long f
#define CALL(i) PyObject_CallFunction(relayed[0##i], "llllll", a, b, c, d, e, f)
#define DEFINE(i)                                  \
    static void *object##i(WORDS) { return CALL(i); } \
    static long number##i(WORDS) { return number(CALL(i), -1); } \
    static long handle##i(WORDS) { return number(CALL(i), 0); }
#define OBJECT(i) object##i,
#define NUMBER(i) number##i,
#define HANDLE(i) handle##i,
#define EIGHT(X, i) X(i##0) X(i##1) X(i##2) X(i##3) X(i##4) X(i##5) X(i##6) X(i##7)
#define ALL(X) EIGHT(X, 0) EIGHT(X, 1) EIGHT(X, 2) EIGHT(X, 3)

ALL(DEFINE)
void *object_relays[] = {ALL(OBJECT)}, *number_relays[] = {ALL(NUMBER)}, *handle_relays[] = {ALL(HANDLE)};
