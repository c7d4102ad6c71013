/* Trees as a table, walked a level at a time with no branch to mispredict. No allocation. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* The children of a node lie `skip` and `skip + 1` places on. A leaf stays where it is. */
typedef struct {
    float threshold;
    uint16_t input;
    uint16_t skip;
} Node;

/* TABLES */

void predict_table(const double *entries, int margin, double *out) {
    /* Each feature twice: for the nodes that send a missing value left, and right. Leaves read input 0. */
    float inputs[1 + 2 * N_USED];
    uint32_t at[N_TREES];
    double sums[N_MARGINS];

    inputs[0] = 0.0f;
    for (int i = 0; i < N_USED; i++) {
        int32_t mark;
        memcpy(&mark, &entries[USED[i]], sizeof mark);
        inputs[1 + 2 * i] = mark == -1 ? -INFINITY : (float)entries[USED[i]];
        inputs[2 + 2 * i] = mark == -1 ? NAN : (float)entries[USED[i]];
    }

    /* The deepest trees come first, so each level walks a shorter run of them. */
    memcpy(at, ROOTS, sizeof at);
    for (int level = 0; level < N_LEVELS; level++) {
        for (uint32_t tree = 0; tree < WALKING[level]; tree++) {
            const Node *node = &NODES[at[tree]];
            at[tree] += node->skip + !(inputs[node->input] <= node->threshold);
        }
    }

    for (int k = 0; k < N_MARGINS; k++) sums[k] = BASE[k];
    for (int tree = 0; tree < N_TREES; tree++) sums[MARGINS[tree]] += LEAVES[at[tree]];
    link_margins(sums, margin, out);
}
