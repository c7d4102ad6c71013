/* From the margins to the outputs: as they are, a sigmoid, or the softmax. */
static void link_margins(const double *sums, int margin, double *out) {
    if (margin || LINK == 'i') {
        memcpy(out, sums, N_MARGINS * sizeof *sums);
    } else if (LINK == 'g') {
        out[0] = 1.0 / (1.0 + exp(-sums[0]));
    } else {
        double largest = sums[0], total = 0.0;
        for (int k = 1; k < N_MARGINS; k++) largest = sums[k] > largest ? sums[k] : largest;
        for (int k = 0; k < N_MARGINS; k++) total += out[k] = exp(sums[k] - largest);
        for (int k = 0; k < N_MARGINS; k++) out[k] /= total;
    }
}
