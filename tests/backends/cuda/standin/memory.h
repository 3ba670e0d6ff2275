// A shuffle or a ballot brings a warp's lanes together, but is no memory barrier. So while a thread
// waits at one, the stores that it has made since its last real barrier are taken back.
// With -fsanitize=thread, the compiler calls the functions below before each load and store.

#define UNWATCHED __attribute__((no_sanitize_thread))

namespace standin {

struct Store {
    char* address;
    unsigned long long other;  // the old bytes, or the new ones while they are hidden
    size_t size;
};

struct Stores {
    Store* all;
    size_t count, capacity;
    char *stack, *stack_end;
};

static Stores* running;  // null outside kernel code

UNWATCHED static void note_store(char* address, size_t size) {
    Stores* own = running;
    if (!own || (address >= own->stack && address < own->stack_end)) return;
    for (size_t done = 0; done < size; done += 8) {
        if (own->count == own->capacity)
            own->all = (Store*)realloc(own->all, sizeof(Store) * (own->capacity = 2 * own->capacity + 64));
        Store& store = own->all[own->count++] = {address + done, 0, size - done < 8 ? size - done : 8};
        memcpy(&store.other, store.address, store.size);
    }
}

UNWATCHED static void swap_bytes(Store& store) {
    unsigned long long present = 0;
    memcpy(&present, store.address, store.size);
    memcpy(store.address, &store.other, store.size);
    store.other = present;
}

UNWATCHED static void hide(Stores& own) {
    for (size_t i = own.count; i--;) swap_bytes(own.all[i]);
}

UNWATCHED static void show(Stores& own) {
    for (size_t i = 0; i < own.count; ++i) swap_bytes(own.all[i]);
}

}  // namespace standin

#define HOOK extern "C" __attribute__((visibility("hidden"))) UNWATCHED void
#define HOOKS(size)                  \
    HOOK __tsan_read##size(void*) {} \
    HOOK __tsan_write##size(void* address) { standin::note_store((char*)address, size); }

HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
HOOK __tsan_init() {}
HOOK __tsan_read_range(void*, long) {}
HOOK __tsan_write_range(void* address, long size) { standin::note_store((char*)address, size); }
