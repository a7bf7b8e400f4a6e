/* The source, relays and destination of one streaming erasure code. Written by `designer export`.
 *
 * Time is counted in slots, from 0. In every slot, call each node exactly once: the source takes
 * one message, and the destination gives back the message of STREAMCODE_DELAY slots before.
 * The nodes share nothing but packets, so each can be in a program of its own. The transport must
 * tell the receiver which slot, and which place in it, a packet belongs to, and drop damaged ones.
 * streamcode_node.h does all that for you.
 *
 * Only the _new functions allocate. There is no global state: different nodes may be used from
 * different threads. What a node gives out is valid until the next call that advances that node.
 */
#ifndef STREAMCODE_H
#define STREAMCODE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* @design */

/* The widest instructions that a node may use. It uses none that the processor lacks, and the
 * packets are the same whichever it uses. */
typedef enum {
    STREAMCODE_PORTABLE,
    STREAMCODE_SSSE3,
    STREAMCODE_AVX2,
    STREAMCODE_FASTEST,
    STREAMCODE_NEON
} streamcode_arithmetic;

/* What STREAMCODE_FASTEST comes to on this processor. */
streamcode_arithmetic streamcode_best_arithmetic(void);

/* One place in a slot. `bytes` is NULL if the packet was erased, or if a relay has none to send
 * there. A received packet of an impossible length counts as erased. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
} streamcode_packet;

/* The number of places that a hop, from 1 to STREAMCODE_HOPS, has in this slot. */
size_t streamcode_slot_packets(unsigned hop, uint64_t slot);

typedef struct streamcode_source streamcode_source;
typedef struct streamcode_relay streamcode_relay;
typedef struct streamcode_destination streamcode_destination;

/* Each _new gives NULL if memory runs out, and each _free accepts NULL. */
streamcode_source *streamcode_source_new(streamcode_arithmetic widest);
void streamcode_source_free(streamcode_source *source);

/* Takes this slot's message, of STREAMCODE_PAYLOAD_BYTES. Fills `sent`, which has room for
 * STREAMCODE_MAX_SLOT_PACKETS, with the slot's packets for hop 1, and returns their number. */
size_t streamcode_source_send(streamcode_source *source, const uint8_t *payload,
                              streamcode_packet *sent);

/* The relay that receives `hop`, from 1 to STREAMCODE_HOPS - 1; NULL for any other hop. Its first
 * call is for `first_slot`: 0, or up to 2^62 for a node that joins a running stream. */
streamcode_relay *streamcode_relay_new(unsigned hop, uint64_t first_slot,
                                       streamcode_arithmetic widest);
void streamcode_relay_free(streamcode_relay *relay);

/* Takes all of this slot's places, in the order of sending. Fills `sent`, which has room for
 * STREAMCODE_MAX_SLOT_PACKETS and may be `received`, with the places of the next hop, and returns
 * their number. A relay that only forwards gives back the very bytes that it was given. */
size_t streamcode_relay_forward(streamcode_relay *relay, const streamcode_packet *received,
                                streamcode_packet *sent);

streamcode_destination *streamcode_destination_new(uint64_t first_slot,
                                                   streamcode_arithmetic widest);
void streamcode_destination_free(streamcode_destination *destination);

/* Takes all of this slot's places, and gives the STREAMCODE_PAYLOAD_BYTES of the message that is
 * due. NULL if that message is lost, and in the first STREAMCODE_DELAY slots. */
const uint8_t *streamcode_destination_receive(streamcode_destination *destination,
                                              const streamcode_packet *received);

/* A message before it is due: the one `age` slots older than the last slot received, for an age
 * up to STREAMCODE_DELAY. NULL if it is not known yet. The bytes are valid until the next call of
 * this function or of streamcode_destination_receive. */
const uint8_t *streamcode_destination_peek(streamcode_destination *destination, unsigned age);

#ifdef __cplusplus
}
#endif

#endif
