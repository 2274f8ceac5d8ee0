/* The arrays, queues, shuffle and sorts that METIS takes from its file gklib.c.
 *
 * The sorts in that file come from the GNU C Library, under the LGPL. A linker loads all of a file
 * or none of it, so to leave them out, this defines every symbol that METIS takes from there. Each
 * does what METIS's own does, but that the sorts leave equal keys in the order of their values.
 *
 * It is part of runtime.c, which the linker meets before METIS.
 */

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define METIS(name) libmetis__##name

/* METIS's names start with i for this type, and with r for float. */
typedef int32_t idx;
typedef struct { idx key, node; } ientry;
typedef struct { float key; idx node; } rentry;
typedef struct { idx tail, head, weight; } edge;

/* These do not return if they fail, and METIS then frees all that they gave. */
void *gk_malloc(size_t bytes, char *purpose);
void *gk_realloc(void *block, size_t bytes, char *purpose);
void gk_free(void **first, ...);
uint32_t gk_randint32(void);
void gk_randinit(uint64_t seed);

#define RELEASE(pointer) gk_free((void **)&(pointer), (void **)0)
#define EACH(at, count) for (size_t at = 0; at < (size_t)(count); at++)

/* Arrays. Where there is a `step`, the items lie that far apart. */

#define ARRAYS(p, T) \
    T *METIS(p##malloc)(size_t count, char *purpose) { \
        return gk_malloc(count * sizeof(T), purpose); \
    } \
    T *METIS(p##set)(size_t count, T value, T *items) { \
        EACH(at, count) items[at] = value; \
        return items; \
    } \
    T *METIS(p##smalloc)(size_t count, T value, char *purpose) { \
        return METIS(p##set)(count, value, METIS(p##malloc)(count, purpose)); \
    } \
    T *METIS(p##copy)(size_t count, T *from, T *to) { return memmove(to, from, count * sizeof(T)); } \
    T METIS(p##sum)(size_t count, T *items, size_t step) { \
        T sum = 0; \
        EACH(at, count) sum += items[at * step]; \
        return sum; \
    }

ARRAYS(i, idx)
ARRAYS(r, float)

/* The first of several equal items wins. */
#define EXTREME(name, beats) \
    size_t METIS(iarg##name)(size_t count, idx *items, size_t step) { \
        size_t best = 0; \
        EACH(at, count) best = items[at * step] beats items[best * step] ? at : best; \
        return best; \
    } \
    idx METIS(i##name)(size_t count, idx *items, size_t step) { \
        return count ? items[METIS(iarg##name)(count, items, step) * step] : 0; \
    }

EXTREME(max, >)
EXTREME(min, <)

idx *METIS(irealloc)(idx *items, size_t count, char *purpose) {
    return gk_realloc(items, count * sizeof(idx), purpose);
}

ientry *METIS(ikvmalloc)(size_t count, char *purpose) {
    return gk_malloc(count * sizeof(ientry), purpose);
}

idx *METIS(iincset)(size_t count, idx first, idx *items) {
    EACH(at, count) items[at] = first + (idx)at;
    return items;
}

idx *METIS(iaxpy)(size_t count, idx factor, idx *items, size_t step, idx *sums, size_t sum_step) {
    EACH(at, count) sums[at * sum_step] += factor * items[at * step];
    return sums;
}

float *METIS(rscale)(size_t count, float factor, float *items, size_t step) {
    EACH(at, count) items[at * step] *= factor;
    return items;
}

idx **METIS(iAllocMatrix)(size_t height, size_t width, idx value, char *purpose) {
    idx **rows = gk_malloc(height * sizeof(idx *), purpose);
    EACH(row, height) rows[row] = METIS(ismalloc)(width, value, purpose);
    return rows;
}

void METIS(iFreeMatrix)(idx ***rows, size_t height, size_t width) {
    (void)width;
    if (*rows) {
        EACH(row, height) RELEASE((*rows)[row]);
        RELEASE(*rows);
    }
}

/* Lists the items by label: those with label k are members[first[k]..first[k + 1]], rising. */
void METIS(iarray2csr)(idx count, idx label_count, idx *labels, idx *first, idx *members) {
    METIS(iset)((size_t)label_count + 1, 0, first);
    EACH(item, count) first[labels[item]]++;
    EACH(label, label_count) first[label + 1] += first[label];
    while (count--) members[--first[labels[count]]] = count;
}

/* Random numbers. */

void METIS(isrand)(idx seed) { gk_randinit((uint64_t)seed); }

idx METIS(irandInRange)(idx bound) { return (idx)gk_randint32() % bound; }

static void swap(idx *one, idx *other) {
    idx kept = *one;
    *one = *other;
    *other = kept;
}

/* A rough shuffle, which swaps runs of four unless the array is short. */
void METIS(irandArrayPermute)(idx count, idx *items, idx rounds, int numbers_them) {
    if (numbers_them == 1) METIS(iincset)(count, 0, items);
    for (idx round = 0; round < (count < 10 ? count : rounds); round++) {
        idx bound = count < 10 ? count : count - 3;
        idx *one = items + METIS(irandInRange)(bound);
        idx *other = items + METIS(irandInRange)(bound);
        if (count < 10) swap(one, other);
        else EACH(at, 4) swap(one + at, other + (at ^ 2));
    }
}

/* Binary heaps of nodes, with the largest key on top. `place` has each node's place in the heap.
 * METIS sets aside room for some queues itself, so the struct must not grow beyond four words. */

#define QUEUE(p, Key, LARGEST) \
    typedef struct { size_t length; p##entry *heap; idx *place; } p##queue; \
    static inline void p##put(p##queue *queue, size_t at, p##entry entry) { \
        queue->heap[at] = entry; \
        queue->place[entry.node] = (idx)at; \
    } \
    static inline void p##raise(p##queue *queue, size_t at, p##entry entry) { \
        for (; at && entry.key > queue->heap[(at - 1) / 2].key; at = (at - 1) / 2) { \
            p##put(queue, at, queue->heap[(at - 1) / 2]); \
        } \
        p##put(queue, at, entry); \
    } \
    static inline void p##replace(p##queue *queue, size_t at, p##entry entry) { \
        p##entry *heap = queue->heap; \
        if (entry.key > heap[at].key) { \
            p##raise(queue, at, entry); \
            return; \
        } \
        for (size_t child; (child = 2 * at + 1) < queue->length; at = child) { \
            child += child + 1 < queue->length && heap[child + 1].key > heap[child].key; \
            if (!(heap[child].key > entry.key)) break; \
            p##put(queue, at, heap[child]); \
        } \
        p##put(queue, at, entry); \
    } \
    void METIS(p##pqInit)(p##queue *queue, size_t nodes) { \
        queue->length = 0; \
        queue->heap = gk_malloc(nodes * sizeof(p##entry), "a queue's heap"); \
        queue->place = METIS(imalloc)(nodes, "a queue's places"); \
    } \
    void METIS(p##pqFree)(p##queue *queue) { \
        RELEASE(queue->heap); \
        RELEASE(queue->place); \
    } \
    p##queue *METIS(p##pqCreate)(size_t nodes) { \
        p##queue *queue = gk_malloc(sizeof(p##queue), "a queue"); \
        METIS(p##pqInit)(queue, nodes); \
        return queue; \
    } \
    void METIS(p##pqDestroy)(p##queue *queue) { \
        if (queue) METIS(p##pqFree)(queue); \
        RELEASE(queue); \
    } \
    void METIS(p##pqReset)(p##queue *queue) { queue->length = 0; } \
    size_t METIS(p##pqLength)(p##queue *queue) { return queue->length; } \
    int METIS(p##pqInsert)(p##queue *queue, idx node, Key key) { \
        p##raise(queue, queue->length++, (p##entry){key, node}); \
        return 0; \
    } \
    void METIS(p##pqUpdate)(p##queue *queue, idx node, Key key) { \
        p##replace(queue, queue->place[node], (p##entry){key, node}); \
    } \
    int METIS(p##pqDelete)(p##queue *queue, idx node) { \
        p##entry last = queue->heap[--queue->length]; \
        if (last.node != node) p##replace(queue, queue->place[node], last); \
        return 0; \
    } \
    idx METIS(p##pqSeeTopVal)(p##queue *queue) { return queue->length ? queue->heap->node : -1; } \
    Key METIS(p##pqSeeTopKey)(p##queue *queue) { \
        return queue->length ? queue->heap->key : LARGEST; \
    } \
    idx METIS(p##pqGetTop)(p##queue *queue) { \
        idx top = METIS(p##pqSeeTopVal)(queue); \
        if (top >= 0) METIS(p##pqDelete)(queue, top); \
        return top; \
    }

QUEUE(i, idx, INT32_MAX)
QUEUE(r, float, FLT_MAX)

/* Sorts, rising (i) or falling (d). No two different items compare as equal, so every system's
 * qsort gives the same order. */

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define SORT(name, T, order) \
    static int name##_order(const void *one, const void *other) { \
        T a = *(const T *)one, b = *(const T *)other; \
        return order; \
    } \
    void METIS(name)(size_t count, T *items) { \
        if (count > 1) qsort(items, count, sizeof(T), name##_order); \
    }

SORT(isortd, idx, COMPARE(b, a))
SORT(ikvsorti, ientry, 2 * COMPARE(a.key, b.key) + COMPARE(a.node, b.node))
SORT(ikvsortd, ientry, 2 * COMPARE(b.key, a.key) + COMPARE(a.node, b.node))
SORT(rkvsortd, rentry, 2 * COMPARE(b.key, a.key) + COMPARE(a.node, b.node))
SORT(uvwsorti, edge,
     4 * COMPARE(a.tail, b.tail) + 2 * COMPARE(a.head, b.head) + COMPARE(a.weight, b.weight))
