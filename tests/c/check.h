/* Assertions for the C tests. Each program has one error object, named `error`. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dycappon.h"

static dycappon_error *error;

#define CHECK(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "%s:%d: %s\nlast error: %s\n", __FILE__, __LINE__, #condition, \
                    dycappon_error_message(error)); \
            exit(EXIT_FAILURE); \
        } \
    } while (0)

#define OK(call) CHECK((call) == DYCAPPON_OK)
#define CLOSE(actual, expected) CHECK(fabs((actual) - (expected)) <= 1e-12 * fabs(expected))
#define FAILS(call, status, phrase) \
    CHECK((call) == (status) && strstr(dycappon_error_message(error), phrase) != NULL)
#define INVALID(call, phrase) FAILS(call, DYCAPPON_INVALID, phrase)
#define NULL_POINTER(call, name) FAILS(call, DYCAPPON_NULL_POINTER, name ": ")
