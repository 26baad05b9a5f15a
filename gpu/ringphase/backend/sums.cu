// Each group's sum, always in the same order. `order` lists the values group by group, and `ends` is where each ends.

extern "C" __global__ void group_sums(const float* values, const int* order, const int* ends, float* sums, int count) {
    int group = blockIdx.x * blockDim.x + threadIdx.x;
    if (group >= count) return;
    double sum = 0.0;
    for (int at = group ? ends[group - 1] : 0; at < ends[group]; at++) sum += values[order[at]];
    sums[group] = (float)sum;
}
