// CUDA on the CPU: one fiber per thread, and blocks one after another. A thread runs until it
// meets a barrier or a warp operation, so a missing barrier shows in one of the two thread orders.
// A block that sleeps, waiting for others, is set aside until they have run as far as they can. So a
// missing barrier between blocks shows too. Only full warp masks are modelled.
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

#include "memory.h"

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) __attribute__((aligned(bytes)))

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#define __shared__ static
#else
// In a section of its own, shared memory can be filled with rubbish before each block.
#define __shared__ static __attribute__((section("shared_memory")))
#endif
extern "C" char __start_shared_memory[] __attribute__((weak, visibility("hidden")));
extern "C" char __stop_shared_memory[] __attribute__((weak, visibility("hidden")));
extern "C" char __bss_start[] __attribute__((visibility("hidden"))), _end[] __attribute__((visibility("hidden")));

struct dim3 {
    unsigned x, y, z;
};
static dim3 threadIdx, blockIdx, blockDim, gridDim;

namespace standin {

constexpr size_t STACK = 64 << 10;
constexpr int LAUNCH_FAILED = 719;

// Saves the callee-saved registers of x86-64. swapcontext would add a system call to every switch.
extern "C" void standin_switch(void** from, void** to);
asm(".text\n.globl standin_switch\n.hidden standin_switch\nstandin_switch:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");

enum State { READY, AT_BLOCK_BARRIER, AT_WARP_BARRIER, ASLEEP, AT_FENCE, DONE };

struct Fiber {
    void* top;
    char* stack;
    State state;
    unsigned exchanges;
};

struct Block {
    Fiber fibers[1024];
    Stores stores[1024];
    unsigned long long mailboxes[2][1024];
    dim3 index;
    char* shared;  // its shared memory, while it is set aside
    bool waiting;
};

constexpr int MOST_WAITING = 64, TIME_SLICE = 10000;
static Block* const blocks = (Block*)calloc(MOST_WAITING, sizeof(Block));
static Fiber* fibers;
static Stores* stores;
static unsigned long long (*mailboxes)[1024];
static void *scheduler, **arguments;
static void (*body)(void**);
static int current, threads;
static const void* scheduler_stack;
static size_t scheduler_size;

UNWATCHED static void jump(void** from, void** to, const void* stack, size_t size, bool leaving) {
#ifdef __SANITIZE_ADDRESS__
    void* fake_stack;
    __sanitizer_start_switch_fiber(leaving ? nullptr : &fake_stack, stack, size);
    standin_switch(from, to);
    __sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);
#else
    standin_switch(from, to);
#endif
}

UNWATCHED static void wait(State state, bool orders_memory = true) {
    Stores& own = stores[current];
    if (orders_memory) own.count = 0;
    hide(own), running = nullptr;
    fibers[current].state = state;
    jump(&fibers[current].top, &scheduler, scheduler_stack, scheduler_size, state == DONE);
    show(own), running = &own;
}

UNWATCHED static void enter() {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_size);
#endif
    running = &stores[current];
    running->count = 0, running->stack = fibers[current].stack, running->stack_end = running->stack + STACK;
    body(arguments);
    wait(DONE);
}

UNWATCHED static int count(int first, int stop, State state) {
    int found = 0;
    for (int i = first; i < stop; ++i) found += fibers[i].state == state;
    return found;
}

UNWATCHED static void release(int first, int stop) {
    for (int i = first; i < stop; ++i)
        if (fibers[i].state != DONE) fibers[i].state = READY;
}

// With the address sanitiser, shared memory lies among the other static variables. Those are the same
// for all blocks, or are set before each use.
UNWATCHED static void move_shared(Block& block, bool saving) {
#ifdef __SANITIZE_ADDRESS__
    char *live = __bss_start, *end = _end;
#else
    char *live = __start_shared_memory, *end = __stop_shared_memory;
#endif
    size_t size = end - live;
    if (!block.shared) block.shared = (char*)malloc(size);
    char *target = saving ? block.shared : live, *source = saving ? live : block.shared;
    asm volatile("rep movsb" : "+D"(target), "+S"(source), "+c"(size) : : "memory");
}

UNWATCHED static void start_block(Block& block, unsigned number) {
    block.index = {number % gridDim.x, number / gridDim.x % gridDim.y, number / gridDim.x / gridDim.y};
    for (char* byte = __start_shared_memory; byte != __stop_shared_memory; ++byte) *byte = 0x5A;
    for (int i = 0; i < threads; ++i) {
        char* stack = block.fibers[i].stack ? block.fibers[i].stack : (char*)malloc(STACK);
        void** top = (void**)(stack + STACK) - 2;
        top[0] = (void*)enter, top[1] = nullptr;
        block.fibers[i] = {top - 6, stack, READY, 0};
    }
}

// Until it ends, sleeps or, if it has slept before, uses up its slice.
// Returns its threads' turns that led on, or -1 for a divergent barrier.
UNWATCHED static long run_block(Block& block, bool reverse) {
    const bool resumed = block.waiting;
    if (resumed) move_shared(block, false);
    fibers = block.fibers, stores = block.stores, mailboxes = block.mailboxes, blockIdx = block.index;
    for (int i = 0; i < threads; ++i)
        if (fibers[i].state == ASLEEP || fibers[i].state == AT_FENCE) fibers[i].state = READY;
    long turns = 0;
    for (block.waiting = false; count(0, threads, DONE) < threads;) {
        for (int turn = 0; turn < threads; ++turn) {
            const unsigned i = current = reverse ? threads - 1 - turn : turn;
            if (fibers[i].state != READY) continue;
            threadIdx = {i % blockDim.x, i / blockDim.x % blockDim.y, i / blockDim.x / blockDim.y};
            jump(&scheduler, &fibers[i].top, fibers[i].stack, STACK, false);
            turns += fibers[i].state != ASLEEP;
        }
        for (int warp = 0; warp + 32 <= threads; warp += 32)
            if (count(warp, warp + 32, AT_WARP_BARRIER) == 32) release(warp, warp + 32);
        if ((block.waiting = resumed && turns > TIME_SLICE)) return move_shared(block, true), turns;
        if (count(0, threads, READY)) continue;
        if ((block.waiting = count(0, threads, ASLEEP) || count(0, threads, AT_FENCE))) return move_shared(block, true), turns;
        if (count(0, threads, AT_WARP_BARRIER)) return -1;
        release(0, threads);
    }
    return turns;
}

// Blocks start in turn, each when the last has ended or sleeps. Then the sleepers take turns.
UNWATCHED static int launch(void (*kernel)(void**), const unsigned* shape, void** given, bool reverse) {
    gridDim = {shape[0], shape[1], shape[2]}, blockDim = {shape[3], shape[4], shape[5]};
    threads = shape[3] * shape[4] * shape[5], body = kernel, arguments = given;
    const unsigned long total = 1ul * shape[0] * shape[1] * shape[2];
    for (int i = 0; i < MOST_WAITING; ++i) blocks[i].waiting = false;
    for (unsigned long started = 0, asleep = 0; started < total || asleep;) {
        for (int i = 0; i < MOST_WAITING; ++i)
            while (!blocks[i].waiting && started < total) {
                start_block(blocks[i], reverse ? total - 1 - started : started), ++started;
                if (run_block(blocks[i], reverse) < 0) return LAUNCH_FAILED;
            }
        bool moved = asleep = 0;
        for (int i = 0; i < MOST_WAITING; ++i) {
            Block& block = blocks[reverse ? MOST_WAITING - 1 - i : i];
            const long turns = block.waiting ? run_block(block, reverse) : 0;
            if (turns < 0) return LAUNCH_FAILED;
            moved |= turns > 0, asleep += block.waiting;
        }
        if (asleep && !moved) return LAUNCH_FAILED;  // a deadlock
    }
    return 0;
}

// CuPy compiles with -ftz=true, so subnormal inputs and results count as zeros.
struct FlushToZero {
    const unsigned before = __builtin_ia32_stmxcsr();
    FlushToZero() { __builtin_ia32_ldmxcsr(before | 0x8040); }
    ~FlushToZero() { __builtin_ia32_ldmxcsr(before); }
};

template <class T>
T read(const void* address) {
    T value;
    memcpy(&value, address, sizeof value);
    return value;
}

// Posts a value, waits for the warp, and returns all 32. Two mailboxes take turns, because a lane
// may post again before the others have read.
template <class T>
UNWATCHED const unsigned long long* exchange(T value) {
    unsigned long long* mailbox = mailboxes[fibers[current].exchanges++ & 1];
    memcpy(mailbox + current, &value, sizeof value);
    wait(AT_WARP_BARRIER, false);
    return mailbox + (current & ~31);
}

template <class... A, size_t... I>
void call(void (*kernel)(A...), void** given, std::index_sequence<I...>) {
    kernel(read<A>(given[I])...);
}

template <class... A>
void call(void (*kernel)(A...), void** given) {
    call(kernel, given, std::index_sequence_for<A...>{});
}

// A struct counts as the elements of its array `at`, or else as a record of 64-bit integers.
template <class T>
std::remove_extent_t<decltype(T::at)> element_of(int);
template <class T>
long long element_of(...);

// Writes a type as NumPy names it.
template <class T>
void describe(char*& text) {
    if constexpr (std::is_pointer_v<T>) {
        *text++ = '*';
        describe<std::remove_cv_t<std::remove_pointer_t<T>>>(text);
    } else if constexpr (std::is_class_v<T>) {
        describe<decltype(element_of<T>(0))>(text);
    } else {
        *text++ = std::is_floating_point_v<T> ? 'f' : std::is_signed_v<T> ? 'i' : 'u';
        *text++ = '0' + sizeof(T);
    }
}

template <class... A>
const char* signature(void (*)(A...)) {
    static char text[3 * sizeof...(A) + 1];
    char* end = text;
    (describe<A>(end), ...);
    return text;
}

}  // namespace standin

inline void __syncthreads() { standin::wait(standin::AT_BLOCK_BARRIER); }
inline void __nanosleep(unsigned) { standin::wait(standin::ASLEEP); }
// Other blocks get a turn here, which mixes up what they hand to one another.
inline void __threadfence() { standin::wait(standin::AT_FENCE); }
inline void __syncwarp() { standin::wait(standin::AT_WARP_BARRIER); }

template <class T>
T __shfl_sync(unsigned, T value, int lane) {
    return standin::read<T>(standin::exchange(value) + (lane & 31));
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int flip) {
    return __shfl_sync(mask, value, standin::current ^ flip);
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, int step) {
    const int lane = standin::current & 31;
    return __shfl_sync(mask, value, lane < step ? lane : lane - step);
}

UNWATCHED inline unsigned __ballot_sync(unsigned, bool flag) {
    const unsigned long long* flags = standin::exchange(flag);
    unsigned word = 0;
    for (int lane = 0; lane < 32; ++lane) word |= unsigned(flags[lane] & 1) << lane;
    return word;
}

// A fiber is never interrupted, so these need no lock. Every thread sees them at once.
template <class T>
UNWATCHED T swap_in(T* at, T value) { const T old = *at; return *at = value, old; }
template <class T>
T atomicAdd(T* at, T value) { return swap_in<T>(at, *at + value); }
template <class T>
T atomicMin(T* at, T value) { return swap_in(at, value < *at ? value : *at); }
template <class T>
T atomicMax(T* at, T value) { return swap_in(at, value > *at ? value : *at); }
template <class T>
T atomicCAS(T* at, T expected, T value) { return swap_in(at, *at == expected ? value : *at); }

inline float fmaxf(float a, float b) { return a > b || b != b ? a : b; }
inline float fminf(float a, float b) { return a < b || b != b ? a : b; }
inline float __fmaf_rn(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline unsigned __float_as_uint(float value) { return standin::read<unsigned>(&value); }
inline float __uint_as_float(unsigned word) { return standin::read<float>(&word); }
inline int __clz(unsigned word) { return word ? __builtin_clz(word) : 32; }
inline int __clzll(unsigned long long word) { return word ? __builtin_clzll(word) : 64; }
template <class T>
T __ldg(const T* source) { return *source; }
inline int __popc(unsigned word) { return __builtin_popcount(word); }
inline int __ffs(unsigned word) { return __builtin_ffs(word); }
inline unsigned __umulhi(unsigned a, unsigned b) { return 1ull * a * b >> 32; }
inline unsigned __usad(unsigned a, unsigned b, unsigned sum) { return sum + (a > b ? a - b : b - a); }
inline unsigned __vmaxu2(unsigned a, unsigned b) {
    return (a >> 16 > b >> 16 ? a : b) & ~0xFFFF | ((a & 0xFFFF) > (b & 0xFFFF) ? a : b) & 0xFFFF;
}
#if __CUDA_ARCH__ >= 610
inline unsigned __dp2a_lo(unsigned halves, unsigned bytes, unsigned sum) {
    return sum + (halves & 0xFFFF) * (bytes & 0xFF) + (halves >> 16) * (bytes >> 8 & 0xFF);
}
inline unsigned __dp4a(unsigned a, unsigned b, unsigned sum) {
    for (int shift = 0; shift < 32; shift += 8) sum += (a >> shift & 0xFF) * (b >> shift & 0xFF);
    return sum;
}
#endif

template <class T>
T max(T a, T b) { return a > b ? a : b; }
template <class T>
T min(T a, T b) { return a < b ? a : b; }

#define EXPORT(kernel)                                                                   \
    extern "C" const char* standin_signature() { return standin::signature(kernel); }    \
    extern "C" int standin_run(const unsigned* shape, void** given, int reverse) {       \
        const standin::FlushToZero flushing;                                             \
        return standin::launch([](void** a) { standin::call(kernel, a); }, shape, given, reverse); \
    }
