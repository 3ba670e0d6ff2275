/* A stand-in libcuda.so.1 that hands kernel lookups and launches to Python. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>

int (*on_get_function)(void *function, const char *name);
int (*on_launch)(void *function, const unsigned *shape, unsigned shared, void **arguments);

int cuInit(unsigned flags) { return 0; }
int cuDriverGetVersion(int *version) { return *version = 13020, 0; }
int cuGetErrorString(int error, const char **text) { return *text = "stand-in driver", 0; }
int cuModuleLoadData(void **module, void *image) { return *module = (void *)1, 0; }
int cuModuleUnload(void *module) { return 0; }
int cuFuncGetAttribute(int *value, int attribute, void *function) { return *value = 0, 0; }
int cuGetExportTable(const void **table, const void *id) { return *table = 0, 801; }

int cuGetErrorName(int error, const char **name) {
    *name = error == 1 ? "CUDA_ERROR_INVALID_VALUE" : "CUDA_ERROR_LAUNCH_FAILED";
    return 0;
}

int cuModuleGetFunction(void *function, void *module, const char *name) {
    return on_get_function(function, name);
}

int cuLaunchKernel(void *function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by,
                   unsigned bz, unsigned shared, void *stream, void **arguments, void **extra) {
    const unsigned shape[] = {gx, gy, gz, bx, by, bz};
    return on_launch(function, shape, shared, arguments);
}

static int unsupported(void) { return 801; }

int cuGetProcAddress_v2(const char *name, void **address, int version, unsigned long flags, int *status) {
    void *self = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
    *address = strcmp(name, "cuGetProcAddress") ? dlsym(self, name) : (void *)cuGetProcAddress_v2;
    if (!*address) *address = (void *)unsupported;
    if (status) *status = 0;
    return 0;
}
