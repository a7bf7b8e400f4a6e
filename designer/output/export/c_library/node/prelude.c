/* The node that streamcode_node.h declares. Written by `designer export`.
 *
 * It begins with a private copy of the codec, whose messages have room for a datagram's length.
 * docs/node-protocol.md in designer's manual defines what follows that. The options of streamcode.c
 * hold here too: STREAMCODE_NO_VECTORS, STREAMCODE_CALLOC and STREAMCODE_FREE.
 */
#include "streamcode_node.h"

#ifdef __GNUC__ /* no design needs all of the codec */
#pragma GCC diagnostic ignored "-Wunused-function"
#endif

typedef int64_t Time; /* in microseconds */
#define NEVER INT64_MAX
#define LONG_AGO (INT64_MIN / 2)

typedef struct {
    uint8_t digest[32];     /* of the design and the hop: the part of its key that is no secret */
    size_t lengths[2];      /* of its packets, the shorter first */
    size_t period;          /* of its schedule, in slots */
    const uint32_t *before; /* for each slot of that, and for its end: the packets before it */
    Time jitter;            /* of this hop and those before */

    /* With resending. */
    Time round_trip, report_period, deadline, remembered, copies_from, packet_time;
    unsigned rounds, copies, group;
    const uint32_t *group_packets; /* by the messages that a group lacks */
} Hop;
