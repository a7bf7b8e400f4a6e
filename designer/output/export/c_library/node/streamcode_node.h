/* A whole node of one design, with the protocol of `designer run`. Written by `designer export`.
 *
 * Give it datagrams and the time, and it gives datagrams and its next timer. It does no I/O, starts
 * no thread, has no global state, and allocates only in streamcode_node_new. streamcode_node.c is
 * all that it needs. posix/main.c is a complete program.
 *
 * Every `now` is in microseconds since 1970, by a clock that does not step while the node lives.
 * With a key, the clocks of neighbouring nodes should agree.
 */
#ifndef STREAMCODE_NODE_H
#define STREAMCODE_NODE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* @design */

#define STREAMCODE_NEVER UINT64_MAX
#define STREAMCODE_SHORTEST_KEY 16

typedef enum { STREAMCODE_SOURCE, STREAMCODE_RELAY, STREAMCODE_DESTINATION } streamcode_role;

/* ONWARD is to the next node, or from a destination to the program. BACK is to the node before,
 * and is used only by a design that resends. */
typedef enum { STREAMCODE_ONWARD, STREAMCODE_BACK } streamcode_way;

/* The bytes are valid only during the call, which must not call this node. */
typedef void streamcode_send(void *context, streamcode_way way, const uint8_t *bytes,
                             size_t length);

typedef struct {
    streamcode_role role;
    unsigned hop;       /* that a relay receives, from 1 */
    int in_order;       /* a destination holds a datagram for earlier ones, until their deadline */
    const uint8_t *key; /* a key file's bytes without its line end; NULL for none */
    size_t key_length;
    streamcode_send *send;
    void *context;
} streamcode_node_options;

/* As `designer run` counts them. */
typedef struct {
    uint64_t received, sent, too_long, fillers, rejected, replayed, duplicates, late, hop_lost;
    uint64_t delivered, lost, streams, copies, repeats;
} streamcode_counts;

typedef struct streamcode_node streamcode_node;

/* NULL if memory runs out, the design has no such relay, a key is too short, or `send` is NULL. */
streamcode_node *streamcode_node_new(const streamcode_node_options *options, uint64_t now);
void streamcode_node_free(streamcode_node *node);

/* Takes a program's datagram at a source, and else one from the node before. Any bytes are safe.
 * Returns 1 if it is sound and the newest so far: what goes BACK then goes to its sender. */
int streamcode_node_take(streamcode_node *node, const uint8_t *bytes, size_t length, uint64_t now);

/* Takes a datagram that has come back from the next node. */
void streamcode_node_take_report(streamcode_node *node, const uint8_t *bytes, size_t length,
                                 uint64_t now);

/* Does what is due, and returns when to call it next, or STREAMCODE_NEVER. Call it too after each
 * batch of datagrams, since they move that time. */
uint64_t streamcode_node_tick(streamcode_node *node, uint64_t now);

/* After a pause of the program: drops what is held back, which is now past its deadline. */
void streamcode_node_drop_held(streamcode_node *node);

/* Before the end: sends or delivers whatever is still held back. */
void streamcode_node_flush(streamcode_node *node, uint64_t now);

const streamcode_counts *streamcode_node_counts(const streamcode_node *node);

#ifdef __cplusplus
}
#endif

#endif
