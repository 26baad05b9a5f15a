// Each sample's cost, as in fit/likelihood.py. `field` becomes the gradient. The CPU twin is cpu/rician.py.

struct __align__(8) Pair { float re, im; };

extern "C" __global__ void rician(
    Pair* field, const float* amplitude, const float* normaliser, const float* weight, float* cost,
    float precision, float pedestal, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    Pair z = field[at];
    float measured = amplitude[at], modulus = sqrtf(z.re * z.re + z.im * z.im + pedestal);
    float gain = 2.0f * precision * measured, x = gain * modulus, miss = modulus - measured;
    float root = sqrtf(x * x + 2.25f);
    cost[at] = weight[at] * (miss * miss * precision - 2.25f / (root + x) + 0.5f * logf((root + 0.5f) * normaliser[at]));
    float slope = 2.0f * precision * weight[at] * (1.0f - gain * measured / (root + 0.5f));
    Pair gradient = {z.re * slope, z.im * slope};
    field[at] = gradient;
}
