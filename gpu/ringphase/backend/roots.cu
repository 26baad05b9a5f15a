// Roots of a batch of complex polynomials, one polynomial a thread: the eigenvalues of the balanced
// companion matrix by shifted QR, then a Newton polish. The CPU has LAPACK for this.
// DEGREE is set at compile time. The file needs no header, so that it also compiles for the host.

#define EPSILON 2.220446049250313e-16
#define BALANCE_PASSES 4
#define MAX_SWEEPS 60
#define NEWTON_STEPS 2

struct Complex { double re, im; };

__device__ inline Complex make(double re, double im) { Complex z; z.re = re; z.im = im; return z; }
__device__ inline Complex operator+(Complex a, Complex b) { return make(a.re + b.re, a.im + b.im); }
__device__ inline Complex operator-(Complex a, Complex b) { return make(a.re - b.re, a.im - b.im); }
__device__ inline Complex operator*(double s, Complex a) { return make(s * a.re, s * a.im); }
__device__ inline Complex operator*(Complex a, Complex b) {
    return make(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}
__device__ inline Complex star(Complex a) { return make(a.re, -a.im); }
__device__ inline double square(Complex a) { return a.re * a.re + a.im * a.im; }
__device__ inline double size(Complex a) { return fabs(a.re) + fabs(a.im); }
__device__ inline Complex operator/(Complex a, Complex b) { return (1.0 / square(b)) * (a * star(b)); }

__device__ inline Complex square_root(Complex a) {
    double t = sqrt(0.5 * (sqrt(square(a)) + fabs(a.re)));
    if (t == 0.0) return a;
    return a.re >= 0.0 ? make(t, 0.5 * a.im / t) : make(0.5 * a.im / t, t);  // either sign serves
}

// Scale rows and columns by powers of two until their sizes match.
__device__ void balance(Complex h[DEGREE][DEGREE]) {
    for (int pass = 0; pass < BALANCE_PASSES; pass++)
        for (int i = 0; i < DEGREE; i++) {
            double row = 0.0, column = 0.0, factor = 1.0;
            for (int j = 0; j < DEGREE; j++)
                if (j != i) { row += size(h[i][j]); column += size(h[j][i]); }
            if (!(row > 0.0 && column > 0.0 && row + column < 1e300)) continue;
            while (4.0 * column < row) { column *= 2.0; row *= 0.5; factor *= 2.0; }
            while (column > 4.0 * row) { column *= 0.5; row *= 2.0; factor *= 0.5; }
            for (int j = 0; j < DEGREE; j++)
                if (j != i) { h[i][j] = (1.0 / factor) * h[i][j]; h[j][i] = factor * h[j][i]; }
        }
}

// Wilkinson's shift: the eigenvalue of the trailing 2 x 2 block that is nearer its last entry.
__device__ Complex wilkinson(Complex h[DEGREE][DEGREE], int high) {
    Complex half = 0.5 * (h[high - 1][high - 1] - h[high][high]);
    Complex cross = h[high - 1][high] * h[high][high - 1];
    Complex root = square_root(half * half + cross);
    Complex far = square(half + root) >= square(half - root) ? half + root : half - root;
    return square(far) > 0.0 ? h[high][high] - cross / far : h[high][high];
}

// One QR step, by Givens rotations, on the block of rows and columns low..high.
__device__ void sweep(Complex h[DEGREE][DEGREE], int low, int high, Complex shift) {
    Complex cosines[DEGREE], sines[DEGREE];
    for (int i = low; i <= high; i++) h[i][i] = h[i][i] - shift;
    for (int i = low; i < high; i++) {
        double length = sqrt(square(h[i][i]) + square(h[i + 1][i]));
        Complex c = length > 0.0 ? (1.0 / length) * h[i][i] : make(1.0, 0.0);
        Complex s = length > 0.0 ? (1.0 / length) * h[i + 1][i] : make(0.0, 0.0);
        cosines[i] = c;
        sines[i] = s;
        for (int j = i; j <= high; j++) {
            Complex a = h[i][j], b = h[i + 1][j];
            h[i][j] = star(c) * a + star(s) * b;
            h[i + 1][j] = c * b - s * a;
        }
    }
    for (int i = low; i < high; i++)
        for (int j = low; j <= i + 1; j++) {
            Complex a = h[j][i], b = h[j][i + 1];
            h[j][i] = a * cosines[i] + b * sines[i];
            h[j][i + 1] = b * star(cosines[i]) - a * star(sines[i]);
        }
    for (int i = low; i <= high; i++) h[i][i] = h[i][i] + shift;
}

// Newton steps, each kept only if it is small and lowers |p|, so that no root runs to its neighbour.
__device__ Complex polish(const Complex* p, Complex z) {
    Complex best = z;
    double least = 0.0;
    for (int step = 0; step <= NEWTON_STEPS; step++) {
        Complex value = p[DEGREE], slope = make(0.0, 0.0);
        for (int k = DEGREE - 1; k >= 0; k--) { slope = slope * z + value; value = value * z + p[k]; }
        if (step > 0 && !(square(value) < least)) break;
        best = z;
        least = square(value);
        if (!(square(value) < 1e-12 * square(slope) * square(z))) break;
        z = z - value / slope;
    }
    return best;
}

// coefficients[count][DEGREE + 1], lowest power first -> roots[count][DEGREE]
extern "C" __global__ void companion_roots(const Complex* coefficients, Complex* roots, int count) {
    long long index = (long long)blockIdx.x * blockDim.x + threadIdx.x;
    if (index >= count) return;
    const Complex* p = coefficients + index * (DEGREE + 1);
    Complex h[DEGREE][DEGREE];
    for (int i = 0; i < DEGREE; i++)
        for (int j = 0; j < DEGREE; j++) h[i][j] = make(i == j + 1 ? 1.0 : 0.0, 0.0);
    for (int j = 0; j < DEGREE; j++) h[0][j] = -1.0 * (p[DEGREE - 1 - j] / p[DEGREE]);
    balance(h);

    int high = DEGREE - 1, sweeps = 0;
    while (high > 0) {
        int low = high;
        while (low > 0 && size(h[low][low - 1]) > EPSILON * (size(h[low][low]) + size(h[low - 1][low - 1])))
            low--;
        if (low == high || sweeps == MAX_SWEEPS) { high--; sweeps = 0; continue; }
        sweeps++;
        // Every tenth shift is off the mark on purpose: it breaks the cycles of symmetric root sets.
        Complex shift = sweeps % 10 ? wilkinson(h, high)
                                    : h[high][high] + size(h[high][high - 1]) * make(0.75, 0.4);
        sweep(h, low, high, shift);
    }
    for (int i = 0; i < DEGREE; i++) roots[index * DEGREE + i] = polish(p, h[i][i]);
}
