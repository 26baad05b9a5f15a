// Each sample's cost, as in fit/likelihood.py. `field` becomes the gradient. The CPU twin is cpu/rician.py.

struct __align__(8) Pair { float re, im; };

__device__ float term(Pair* field, float measured, float normaliser, float weight, float precision, float pedestal) {
    Pair z = *field;
    float modulus = sqrtf(z.re * z.re + z.im * z.im + pedestal);
    float gain = 2.0f * precision * measured, x = gain * modulus, miss = modulus - measured;
    float root = sqrtf(x * x + 2.25f);
    float slope = 2.0f * precision * weight * (1.0f - gain * measured / (root + 0.5f));
    Pair gradient = {z.re * slope, z.im * slope};
    *field = gradient;
    return weight * (miss * miss * precision - 2.25f / (root + x) + 0.5f * logf((root + 0.5f) * normaliser));
}

extern "C" __global__ void rician(
    Pair* field, const float* amplitude, const float* normaliser, const float* weight, float* cost,
    float precision, float pedestal, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at < count) cost[at] = term(field + at, amplitude[at], normaliser[at], weight[at], precision, pedestal);
}

// For a batch. `samples` is [row][amplitude, normaliser or weight][width], and `noise` is [row][precision or pedestal].
extern "C" __global__ void rician_rows(
    Pair* field, const float* samples, const float* noise, float* cost, int width, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int row = at / width;
    const float* own = samples + at + 2 * row * width;
    cost[at] = term(field + at, own[0], own[width], own[2 * width], noise[2 * row], noise[2 * row + 1]);
}
