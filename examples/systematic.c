/* A systematic resampler in C, and the adapter that lets resampling-oracle check it.
 *
 *   cc -O2 examples/systematic.c -o systematic
 *   resampling-oracle check --command ./systematic
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t state;
static char *planted; /* The next row of supplied uniforms, if there are any. */

static double number(char **text) {
    *text += strspn(*text, "[],: \"");
    return strtod(*text, text);
}

static double uniform(void) {
    if (planted) return number(&planted);
    uint64_t z = state += 0x9E3779B97F4A7C15u; /* SplitMix64 */
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}

/* Put your resampler here. It returns 0 if the weights are invalid. */
static int resample(const double *weights, long n, long m, long *ancestors) {
    double total = 0;
    long last = 0, i = 0;
    for (long k = 0; k < n; k++) {
        if (!(weights[k] >= 0)) return 0;
        if (weights[k] > 0) last = k;
        total += weights[k];
    }
    if (!(total > 0 && isfinite(total))) return 0;
    double u = uniform(), sum = weights[0];
    for (long slot = 0; slot < m; slot++) {
        while (i < last && sum <= (slot + u) / m * total) sum += weights[++i];
        ancestors[slot] = i;
    }
    return 1;
}

/* What follows a key of the request, or NULL. */
static char *after(char *line, const char *key) {
    char *found = strstr(line, key);
    return found ? found + strlen(key) : NULL;
}

static long whole(char *line, const char *key) {
    char *text = after(line, key);
    return (long)number(&text);
}

int main(void) {
    char *line = NULL;
    size_t size = 0;
    if (getline(&line, &size, stdin) < 0) return 1;
    puts("{\"protocol\": 1, \"scheme\": \"systematic\", \"seeded\": true, \"uniforms\": true}");
    fflush(stdout);
    while (getline(&line, &size, stdin) > 0) {
        long m = whole(line, "\"m\""), calls = whole(line, "\"calls\""), n = 0;
        double *weights = malloc(strlen(line) * sizeof *weights);
        long *ancestors = malloc(m * sizeof *ancestors);
        if (!weights || !ancestors) return 1;
        for (char *text = after(line, "\"weights\""); *text != ']'; text += *text == '"')
            weights[n++] = number(&text);
        state = whole(line, "\"seed\"");
        planted = after(line, "\"uniforms\"");
        while (calls--) {
            if (resample(weights, n, m, ancestors)) {
                for (long k = 0; k < m; k++) printf("%c%ld", k ? ',' : '[', ancestors[k]);
                puts("]");
            } else {
                puts("{\"error\": \"invalid weights\"}");
            }
            if (planted) planted = strchr(planted, ']') + 1;
        }
        fflush(stdout);
        free(weights);
        free(ancestors);
    }
    free(line);
    return 0;
}
