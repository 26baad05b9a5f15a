// Each row of a batch times a matrix of its own. `matrices[row]` holds that matrix's address, and its count of columns.
//
// A matrix is [size][columns], `left` is [row][size], and `right` is [row][width]. A row without `tries` is not in use.
// Neighbouring threads read neighbouring columns.

struct __align__(8) Pair { float re, im; };

extern "C" __global__ void row_products(
    const long long* matrices, const long long* tries, const Pair* left, Pair* right, int size, int width, int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int row = at / width, column = at % width, columns = tries[row] > 0 ? (int)matrices[2 * row + 1] : 0;
    const Pair* matrix = (const Pair*)matrices[2 * row];
    Pair sum = {0.0f, 0.0f};
    for (int i = 0; i < size && column < columns; i++) {
        Pair a = matrix[i * columns + column], b = left[row * size + i];
        sum.re += a.re * b.re - a.im * b.im;
        sum.im += a.re * b.im + a.im * b.re;
    }
    right[at] = sum;
}

// `left` is [row][size][parts] here, and the caller adds up the parts.
extern "C" __global__ void row_adjoints(
    const long long* matrices, const long long* tries, Pair* left, const Pair* right, int size, int width, int parts,
    int count
) {
    int at = blockIdx.x * blockDim.x + threadIdx.x;
    if (at >= count) return;
    int row = at / (parts * size), i = at / parts % size, columns = tries[row] > 0 ? (int)matrices[2 * row + 1] : 0;
    const Pair* matrix = (const Pair*)matrices[2 * row];
    Pair sum = {0.0f, 0.0f};
    for (int column = at % parts; column < columns; column += parts) {
        Pair a = matrix[i * columns + column], b = right[row * width + column];
        sum.re += a.re * b.re + a.im * b.im;
        sum.im += a.re * b.im - a.im * b.re;
    }
    left[at] = sum;
}
