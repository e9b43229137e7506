/* The integrated rollout in straightforward C, with no short cuts: the speed to beat.
 *
 * Directed links only. Reads "nodes links demands k", then "tx rx" for each node,
 * "source target capacity" for each link and "source target bandwidth" for each demand, by
 * decreasing bandwidth, all as whole numbers. Prints the throughput and the seconds taken.
 */
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { NODES = 64, LINKS = 512, DEMANDS = 128, PATHS = 16 };

typedef struct { int room[LINKS], tx[NODES], rx[NODES]; char formed[LINKS]; } State;
typedef struct { int hops, link[NODES]; } Path;
typedef struct { int source, target, size; } Demand;

static int nodes, links, k, tail[LINKS], head[LINKS];
static int out[NODES][NODES], outs[NODES], in[NODES][NODES], ins[NODES];

static int usable(const State *s, int link, int size) {
    return s->room[link] >= size && (s->formed[link] || (s->tx[tail[link]] && s->rx[head[link]]));
}

static int extend(const State *s, Demand d, const int *distance, int node, Path *path,
                  Path *found, int count, int wanted) {
    if (node == d.target) {
        found[count] = *path;
        return count + 1;
    }
    for (int i = 0; i < outs[node] && count < wanted; i++) {
        int link = out[node][i];
        if (distance[head[link]] == distance[node] - 1 && usable(s, link, d.size)) {
            path->link[path->hops++] = link;
            count = extend(s, d, distance, head[link], path, found, count, wanted);
            path->hops--;
        }
    }
    return count;
}

static int shortest_paths(const State *s, Demand d, Path *found, int wanted) {
    int distance[NODES], queue[NODES], front = 0, back = 0;
    memset(distance, -1, sizeof distance);
    distance[queue[back++] = d.target] = 0;
    while (front < back && distance[d.source] < 0) {
        int node = queue[front++];
        for (int i = 0; i < ins[node]; i++) {
            int link = in[node][i];
            if (distance[tail[link]] < 0 && usable(s, link, d.size))
                distance[queue[back++] = tail[link]] = distance[node] + 1;
        }
    }
    Path path;
    path.hops = 0;
    return distance[d.source] < 0 ? 0 : extend(s, d, distance, d.source, &path, found, 0, wanted);
}

static int reserve(State *s, const Path *path, int size) {
    for (int hop = 0; hop < path->hops; hop++) {
        int link = path->link[hop];
        s->room[link] -= size;
        if (!s->formed[link]) s->formed[link] = 1, s->tx[tail[link]]--, s->rx[head[link]]--;
    }
    return size;
}

static int integrated(State *state, Demand *pending, int count) {
    int carried = 0;
    for (;; count--) {
        int best = -1, chosen = 0;
        Path candidates[PATHS], path, best_path;
        for (int d = 0; d < count; d++) {
            int found = shortest_paths(state, pending[d], candidates, k);
            for (int p = 0; p < found; p++) {
                State trial = *state;
                int value = reserve(&trial, &candidates[p], pending[d].size);
                for (int e = 0; e < count; e++)
                    if (e != d && shortest_paths(&trial, pending[e], &path, 1))
                        value += reserve(&trial, &path, pending[e].size);
                if (value > best) best = value, chosen = d, best_path = candidates[p];
            }
        }
        if (best < 0) return carried;
        carried += reserve(state, &best_path, pending[chosen].size);
        memmove(pending + chosen, pending + chosen + 1, (count - chosen - 1) * sizeof *pending);
    }
}

int main(void) {
    static State state;
    Demand pending[DEMANDS];
    int demands;
    if (scanf("%d %d %d %d", &nodes, &links, &demands, &k) != 4) return 2;
    if (nodes > NODES || links > LINKS || demands > DEMANDS || k > PATHS) return 2;
    for (int v = 0; v < nodes; v++)
        if (scanf("%d %d", &state.tx[v], &state.rx[v]) != 2) return 2;
    for (int l = 0; l < links; l++) {
        if (scanf("%d %d %d", &tail[l], &head[l], &state.room[l]) != 3) return 2;
        out[tail[l]][outs[tail[l]]++] = in[head[l]][ins[head[l]]++] = l;
    }
    for (Demand *d = pending; d < pending + demands; d++)
        if (scanf("%d %d %d", &d->source, &d->target, &d->size) != 3) return 2;
    clock_t started = clock();
    int carried = integrated(&state, pending, demands);
    printf("%d %f\n", carried, (double)(clock() - started) / CLOCKS_PER_SEC);
}
