// Orders that a user keeps on the device: checking them on the way in, and scaling their values.

constexpr int MOST_JOBS = 10000;

// One block per order, whose integers have `size` bytes and any strides. A faulty order becomes the
// identity, which is safe to evaluate, and `faulty` gets the lowest such row.
extern "C" __global__ void admit(const unsigned char* __restrict__ given, long long row_stride,
                                 long long job_stride, int size, int jobs,
                                 unsigned short* __restrict__ orders, int* faulty) {
    __shared__ int uses[MOST_JOBS];
    __shared__ int wrong;
    unsigned short* order = orders + (long long)blockIdx.x * jobs;
    for (int job = threadIdx.x; job < jobs; job += blockDim.x) uses[job] = 0;
    if (threadIdx.x == 0) wrong = 0;
    __syncthreads();
    for (int at = threadIdx.x; at < jobs; at += blockDim.x) {
        const unsigned char* cell = given + blockIdx.x * row_stride + at * job_stride;
        // Read without a sign, a negative number is too large.
        const unsigned long long job = size == 8   ? *(const unsigned long long*)cell
                                       : size == 4 ? *(const unsigned*)cell
                                                   : *(const unsigned short*)cell;
        if (job >= jobs || atomicAdd(&uses[job], 1)) atomicMax(&wrong, 1);
        order[at] = job;
    }
    __syncthreads();
    if (!wrong) return;
    for (int at = threadIdx.x; at < jobs; at += blockDim.x) order[at] = at;
    if (threadIdx.x == 0) atomicMin(faulty, (int)blockIdx.x);
}

// From ticks to the user's unit. With a divisor, `values` holds doubles.
extern "C" __global__ void scale(const long long* __restrict__ ticks, int count, long long step,
                                 double divisor, long long* __restrict__ values) {
    const int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    if (divisor) ((double*)values)[at] = (double)(ticks[at] * step) / divisor;
    else values[at] = ticks[at] * step;
}
