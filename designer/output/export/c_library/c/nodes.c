/* ---- The nodes of streamcode.h. ------------------------------------------------------------ */

/* A message's symbols may have room for a little more than the payload. The rest is zero. */
#define MESSAGE_BYTES ((MESSAGE_SYMBOLS * SYMBOL_BITS + 7) / 8)
#define PAYLOAD_IS_ROW (MESSAGE_SYMBOLS == 1 && WIRE_IS_ROW)
#define LAST_FIRST_SLOT ((uint64_t)1 << 62)

/* The last step of every set-up: hands the node its memory, or gives it all back. */
static void *finished(void *node, Memory *owner, Memory memory)
{
    if (memory.failed) {
        release(memory);
        return NULL;
    }
    *owner = memory;
    return node;
}

struct streamcode_source {
    Memory memory;
    Sender sender;
    uint8_t message[MESSAGE_BYTES];
};

streamcode_source *streamcode_source_new(streamcode_arithmetic widest)
{
    Memory memory = {NULL, 0};
    streamcode_source *source = reserve(&memory, 1, sizeof *source);

    if (!source)
        return NULL;
    set_up_sender(&source->sender, &memory, new_field(&memory, widest), stages, 0);
    return finished(source, &source->memory, memory);
}

void streamcode_source_free(streamcode_source *source)
{
    if (source)
        release(source->memory);
}

size_t streamcode_source_send(streamcode_source *source, const uint8_t *payload,
                              streamcode_packet *sent)
{
    Sender *sender = &source->sender;
    uint8_t *rows;

    begin_sending(sender);
    rows = new_inputs(sender, 0, MESSAGE_SYMBOLS);
    memcpy(PAYLOAD_IS_ROW ? rows : source->message, payload, STREAMCODE_PAYLOAD_BYTES);
    if (!PAYLOAD_IS_ROW)
        unpack_symbols(rows, source->message, 0, MESSAGE_SYMBOLS);
    make_symbols(sender, rows);
    for (size_t index = 0; index < sender->slot.packets; index++) {
        int own = SEPARATE_PACKETS && index == sender->slot.own_place;
        sent[index] = make_packet(sender, index, own, NULL, 0);
    }
    return sender->slot.packets;
}

typedef enum { FORWARDS, RECODES, DECODES } Role;

struct streamcode_relay {
    Memory memory;
    Role role;
    const Stage *stage; /* that makes the packets which it sends */
    int64_t now;        /* FORWARDS: the next slot */
    Recoder recoder;
    Reencoder reencoder;
};

streamcode_relay *streamcode_relay_new(unsigned hop, uint64_t first_slot,
                                       streamcode_arithmetic widest)
{
    Memory memory = {NULL, 0};
    streamcode_relay *relay;
    const Stage *stage;

    if (hop < 1 || hop >= STREAMCODE_HOPS || first_slot > LAST_FIRST_SLOT)
        return NULL;
    relay = reserve(&memory, 1, sizeof *relay);
    if (!relay)
        return NULL;
    stage = relay->stage = stage_of_hop(hop);
    relay->role = stage->hop < hop ? FORWARDS : stage->depth ? RECODES : DECODES;
    relay->now = (int64_t)(first_slot - stage->start);
    if (relay->role == RECODES)
        set_up_recoder(&relay->recoder, &memory, new_field(&memory, widest), stage, first_slot);
    if (relay->role == DECODES)
        set_up_reencoder(&relay->reencoder, &memory, new_field(&memory, widest), stage, first_slot);
    return finished(relay, &relay->memory, memory);
}

void streamcode_relay_free(streamcode_relay *relay)
{
    if (relay)
        release(relay->memory);
}

size_t streamcode_relay_forward(streamcode_relay *relay, const streamcode_packet *received,
                                streamcode_packet *sent)
{
    Slot slot;

    if (relay->role == RECODES)
        return recode(&relay->recoder, received, sent);
    if (relay->role == DECODES)
        return reencode(&relay->reencoder, received, sent);
    slot = slot_of(relay->stage, relay->now++);
    for (size_t index = 0; index < slot.packets; index++) {
        const uint8_t *bytes = usable(relay->stage, &slot, received, index);
        sent[index].length = bytes ? received[index].length : 0;
        sent[index].bytes = bytes;
    }
    return slot.packets;
}

struct streamcode_destination {
    Memory memory;
    Decoder decoder;
    uint64_t slots; /* that have passed */
    uint8_t message[MESSAGE_BYTES];
};

streamcode_destination *streamcode_destination_new(uint64_t first_slot,
                                                   streamcode_arithmetic widest)
{
    Memory memory = {NULL, 0};
    streamcode_destination *destination;

    if (first_slot > LAST_FIRST_SLOT)
        return NULL;
    destination = reserve(&memory, 1, sizeof *destination);
    if (!destination)
        return NULL;
    destination->slots = first_slot;
    set_up_decoder(&destination->decoder, &memory, new_field(&memory, widest),
                   stage_of_hop(STREAMCODE_HOPS - 1), STREAMCODE_DELAY - RELAY_DELAY, first_slot);
    return finished(destination, &destination->memory, memory);
}

void streamcode_destination_free(streamcode_destination *destination)
{
    if (destination)
        release(destination->memory);
}

const uint8_t *streamcode_destination_receive(streamcode_destination *destination,
                                              const streamcode_packet *received)
{
    decode(&destination->decoder, received);
    destination->slots++;
    return streamcode_destination_peek(destination, STREAMCODE_DELAY);
}

const uint8_t *streamcode_destination_peek(streamcode_destination *destination, unsigned age)
{
    int64_t age_in_leg = (int64_t)age - RELAY_DELAY;
    const uint8_t *rows;

    if (age_in_leg < 0 || age > STREAMCODE_DELAY || age >= destination->slots)
        return NULL;
    rows = decoded(&destination->decoder, (size_t)age_in_leg);
    if (!rows || PAYLOAD_IS_ROW)
        return rows;
    for (size_t symbol = 0; symbol < MESSAGE_SYMBOLS; symbol++)
        pack_symbol(destination->message, symbol, rows + symbol * SYMBOL_STRIDE);
    return destination->message;
}
