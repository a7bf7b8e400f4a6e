/* The nodes that streamcode.h declares. Written by `designer export`.
 *
 * Only the section "The design" differs from one design to the next. The rest serves every linear
 * code, and docs/linear-format.md in designer's manual defines the packets that it makes.
 *
 * Options, to be defined when compiling:
 *     STREAMCODE_NO_VECTORS                leaves out the code for SSSE3, AVX2 and NEON.
 *     STREAMCODE_CALLOC, STREAMCODE_FREE   name your own functions in the place of calloc and free.
 */
#include "streamcode.h"

#include <stdlib.h>
#include <string.h>

#ifdef STREAMCODE_CALLOC
void *STREAMCODE_CALLOC(size_t count, size_t size);
void STREAMCODE_FREE(void *block);
#else
#define STREAMCODE_CALLOC calloc
#define STREAMCODE_FREE free
#endif

/* ---- How a design is described. ------------------------------------------------------------ */

typedef struct {
    size_t count;
    const uint32_t *items;
} List;

typedef enum { TERMS, REED_SOLOMON, WINDOW } Kind;

/* One symbol as a sum of a node's inputs. Each has an age, in slots, and a place in its slot. */
typedef struct {
    Kind kind;
    const List *ages;
    const List *places;  /* one for each age. If NULL, REED_SOLOMON takes place 0, and WINDOW all */
    const List *factors; /* TERMS: one for each age. The other kinds compute theirs */
    uint32_t row;        /* REED_SOLOMON: which repair this is. WINDOW: its place in its slot */
    uint32_t repairs;    /* REED_SOLOMON: how many the block has */
    uint32_t reach;      /* the greatest age */
} Combination;

/* A node that makes packets. Relays that forward them are not stages. A leg is a stage that has
 * the messages, and those after it that recode what they receive. */
typedef struct {
    unsigned hop;     /* on which it sends, from 0 */
    unsigned depth;   /* how many stages of its leg come before it */
    uint32_t start;   /* the slot that is its leg's slot 0 */
    uint32_t wait;    /* the slots in which the end of its leg must decode a message */
    uint32_t reach;   /* the greatest age in its combinations */
    uint32_t inputs;  /* the most inputs that it has in a slot */
    uint32_t outputs; /* the most symbols that it sends in a slot */

    /* Its slots repeat. A phase is a slot's position in that period. */
    const List *firsts;     /* for each phase, and for the period's end: the symbols before it */
    const List *own_places; /* for each phase: the place of the message's first symbol */
    const List *symbols;    /* for each symbol: its combination, if it is not the message itself */
    const Combination *combinations;
    size_t combination_count;

    /* Its header. A relay that recodes lists arrivals, and one that decodes marks lost messages. */
    const List *arrival_bits; /* for each earlier stage of its leg: the width of that field */
    uint32_t mark_bits;
    const List *const *held_ages; /* for each packet of a period: the age that each mark is about */
} Stage;
