// Copies of orders that are on the device already, which saves uploading them again.

// One block per move: a row to read, two of its positions to exchange, and the row to write.
extern "C" __global__ void copy_rows(const unsigned short* __restrict__ source,
                                     const int* __restrict__ moves, int jobs,
                                     unsigned short* __restrict__ target) {
    const int* move = moves + 4LL * blockIdx.x;
    const unsigned short* from = source + (long long)move[0] * jobs;
    unsigned short* to = target + (long long)move[3] * jobs;
    const int here = move[1], there = move[2];
#pragma unroll 4
    for (int at = threadIdx.x; at < jobs; at += blockDim.x)
        to[at] = from[at == here ? there : at == there ? here : at];
}
