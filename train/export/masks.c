/* Trees as bit masks (after QuickScorer, Lucchese et al. 2015). No tree is walked, and nothing is allocated.
 *
 * A tree has a bit for each leaf, from left to right. A node that sends the input right rules out the leaves
 * on its left, and the first leaf that stays is the answer. A feature's nodes are sorted by threshold, so the
 * nodes that it sends right are the first so many, and their joint effect is stored for every STEP of them.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef uint16_t Masks __attribute__((vector_size(16)));

typedef struct {
    uint16_t tree;
    uint16_t keeps;
} Node;

/* Its rows are: for a missing value, then for none of its nodes, STEP of them, twice STEP, and so on. */
typedef struct {
    uint32_t input, first_node, n_nodes, first_row;
} Feature;

/* TABLES */

void predict_table(const double *entries, int margin, double *out) {
    union {
        Masks vectors[N_VECTORS];
        uint16_t of[8 * N_VECTORS];
    } leaves;
    uint32_t passed[N_USED];
    double sums[N_MARGINS];

    /* All the searches first: they have no branch to mispredict, so they overlap. */
    for (int i = 0; i < N_USED; i++) {
        const float *first = &THRESHOLDS[FEATURES[i].first_node], *at = first;
        const float value = (float)entries[FEATURES[i].input];
        for (uint32_t left = FEATURES[i].n_nodes; left > 1; left -= left / 2) {
            at += -(uint32_t)(at[left / 2 - 1] < value) & left / 2;
        }
        passed[i] = (uint32_t)(at - first) + (*at < value);
    }

    const Masks *rows[N_USED];
    for (int i = 0; i < N_USED; i++) {
        int32_t mark;
        memcpy(&mark, &entries[FEATURES[i].input], sizeof mark);
        rows[i] = ROWS[FEATURES[i].first_row + (mark == -1 ? 0 : 1 + passed[i] / STEP)];
    }
    for (int k = 0; k < N_VECTORS; k += 4) {
        Masks a = rows[0][k], b = rows[0][k + 1], c = rows[0][k + 2], d = rows[0][k + 3];
        for (int i = 1; i < N_USED; i++) {
            a &= rows[i][k], b &= rows[i][k + 1], c &= rows[i][k + 2], d &= rows[i][k + 3];
        }
        leaves.vectors[k] = a, leaves.vectors[k + 1] = b, leaves.vectors[k + 2] = c, leaves.vectors[k + 3] = d;
    }
    for (int i = 0; i < N_USED; i++) { /* a missing value is NaN as a number, and has passed no node */
        const Node *nodes = &NODES[FEATURES[i].first_node];
        for (uint32_t n = passed[i] - passed[i] % STEP; n < passed[i]; n++) {
            leaves.of[nodes[n].tree] &= nodes[n].keeps;
        }
    }

    /* The trees are sorted by the margin that they add to. */
    for (int k = 0, tree = 0; k < N_MARGINS; k++) {
        double sum = BASE[k];
        for (; tree < ENDS[k]; tree++) sum += LEAVES[tree][__builtin_ctz(leaves.of[tree])];
        sums[k] = sum;
    }
    link_margins(sums, margin, out);
}
