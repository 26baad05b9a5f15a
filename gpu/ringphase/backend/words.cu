// For each replica and curve, the word with the largest overlap, turned to match. The CPU twin is cpu/words.py.
// The table is [group, word, term, real or imaginary part, curve in the group]. Values are [replica, term, curve].

struct __align__(8) Pair { float re, im; };

extern "C" __global__ void nearest_words(
    const float* table, const Pair* values, Pair* found, int words, int terms, int curves, int width, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int curve = at % curves, word_size = 2 * terms * width;
    long long first = (long long)(at / curves) * terms * curves + curve;
    const float* word = table + (long long)(curve / width) * words * word_size + curve % width;
    const float* chosen = word;
    Pair overlap = {0.0f, 0.0f};
    float best = -1.0f;
    for (int index = 0; index < words; index++, word += word_size) {
        Pair sum = {0.0f, 0.0f};
        for (int term = 0; term < terms; term++) {
            Pair z = values[first + term * curves];
            float a = word[2 * term * width], b = word[(2 * term + 1) * width];
            sum.re += a * z.re + b * z.im;
            sum.im += a * z.im - b * z.re;
        }
        float size = sum.re * sum.re + sum.im * sum.im;
        if (size > best) { best = size; overlap = sum; chosen = word; }
    }
    float scale = rsqrtf(best + 1e-30f);
    for (int term = 0; term < terms; term++) {
        float a = chosen[2 * term * width] * scale, b = chosen[(2 * term + 1) * width] * scale;
        Pair turned = {a * overlap.re - b * overlap.im, a * overlap.im + b * overlap.re};
        found[first + term * curves] = turned;
    }
}
