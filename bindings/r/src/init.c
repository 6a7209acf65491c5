/* Registers the entry points that savvy writes for rust/src/lib.rs. */

#include <stdint.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <Rinternals.h>

/* savvy sets the lowest bit of a failure, which is a message or a jump that R had begun. */
static SEXP checked(SEXP result) {
    if (((uintptr_t)result & 1) == 0) return result;
    SEXP failure = (SEXP)((uintptr_t)result - 1);
    if (TYPEOF(failure) != CHARSXP) R_ContinueUnwind(failure);
    Rf_errorcall(R_NilValue, "%s", CHAR(failure));
}

#define ENTRY(name, parameters, arguments) \
    SEXP savvy_##name##__ffi parameters;   \
    static SEXP call_##name parameters { return checked(savvy_##name##__ffi arguments); }

ENTRY(lend, (SEXP a, SEXP b), (a, b))
ENTRY(wanted, (SEXP a), (a))
ENTRY(supply, (SEXP a, SEXP b, SEXP c, SEXP d), (a, b, c, d))
ENTRY(start, (SEXP a, SEXP b), (a, b))
ENTRY(poll, (SEXP a), (a))
ENTRY(numbers, (SEXP a, SEXP b), (a, b))
ENTRY(pack, (SEXP a), (a))
ENTRY(revive, (SEXP a, SEXP b), (a, b))
ENTRY(cancel, (SEXP a), (a))
ENTRY(release, (SEXP a), (a))

/* glibc keeps what R frees for R's own thread, where a task's threads cannot use it. */
static SEXP call_trim(void) {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
    return R_NilValue;
}

#define ROW(name, count) {#name, (DL_FUNC)&call_##name, count}

static const R_CallMethodDef entries[] = {
    ROW(lend, 2), ROW(wanted, 1), ROW(supply, 4), ROW(start, 2), ROW(poll, 1),
    ROW(numbers, 2), ROW(pack, 1), ROW(revive, 2), ROW(cancel, 1), ROW(release, 1),
    ROW(trim, 0), {NULL, NULL, 0}};

void R_init_graunt(DllInfo *library) {
    R_registerRoutines(library, NULL, entries, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
