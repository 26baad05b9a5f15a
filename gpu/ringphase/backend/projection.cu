// One step of the projections is: embed, an FFT in place, reflect, the FFT back, collect.
//
// A source is [replica][ny][nx], a factor [pattern][ny][nx], and a field [replica][pattern][my][mx].
// `count` is the number of threads that have work. The CPU twin is in cpu/strips.py.

struct __align__(8) Pair { float re, im; };

extern "C" __global__ void embed(
    const Pair* source, const Pair* factor, Pair* field, int patterns, int ny, int nx, int my, int mx, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int x = at % mx, y = at / mx % my, plane = at / (mx * my);
    Pair value = {0.0f, 0.0f};
    if (y < ny && x < nx) {
        Pair s = source[(plane / patterns * ny + y) * nx + x], f = factor[(plane % patterns * ny + y) * nx + x];
        value.re = s.re * f.re - s.im * f.im;
        value.im = s.re * f.im + s.im * f.re;
    }
    field[at] = value;
}

// `wanted` has the amplitude in `re`, and in `im` a 1 where that was not measured. It has `samples` entries.
extern "C" __global__ void reflect(
    Pair* field, Pair* state, const Pair* wanted, float feedback, float memory, float unmeasured, int samples, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    float size = 1.0f + feedback - memory;
    float re = state[at].re + size * field[at].re, im = state[at].im + size * field[at].im;
    Pair measured = wanted[at % samples];
    float gain = measured.re * rsqrtf(re * re + im * im + 1e-30f) + measured.im * unmeasured;
    float kept = memory - feedback * gain, sent = ((1.0f + feedback) * gain - memory) / size;
    Pair next = {re * kept, im * kept}, back = {re * sent, im * sent};
    state[at] = next;
    field[at] = back;
}

// `inverse` is [ny][nx]. `total` gathers `weight` times each new source.
extern "C" __global__ void collect(
    const Pair* field, const Pair* factor, const float* inverse, Pair* source, Pair* total, float weight,
    int patterns, int ny, int nx, int my, int mx, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int x = at % nx, y = at / nx % ny, replica = at / (nx * ny);
    Pair sum = {0.0f, 0.0f};
    for (int pattern = 0; pattern < patterns; pattern++) {
        Pair s = field[((replica * patterns + pattern) * my + y) * mx + x], f = factor[(pattern * ny + y) * nx + x];
        sum.re += s.re * f.re + s.im * f.im;
        sum.im += s.im * f.re - s.re * f.im;
    }
    sum.re *= inverse[y * nx + x];
    sum.im *= inverse[y * nx + x];
    source[at] = sum;
    total[at].re += weight * sum.re;
    total[at].im += weight * sum.im;
}
