/* ---- A relay that decodes: the end of one leg, and the source of the next. ----------------- */

typedef struct {
    Decoder decoder;
    Sender sender;
    int64_t first;  /* the first message that it could send: after a late start, not 0 */
    uint8_t *lost;  /* by slot of the sender's ring */
    uint8_t *marks; /* the header of one packet */
} Reencoder;

static void set_up_reencoder(Reencoder *relay, Memory *memory, const Field *field,
                             const Stage *stage, uint64_t first_slot)
{
    const Stage *before = stage - 1;

    set_up_decoder(&relay->decoder, memory, field, before, before->wait, first_slot);
    set_up_sender(&relay->sender, memory, field, stage, first_slot);
    relay->first = relay->sender.now + 1;
    relay->lost = reserve(memory, relay->sender.ring.slots, 1);
    relay->marks = reserve(memory, stage->mark_bits / 8 + 1, 1);
}

static streamcode_packet marked_packet(Reencoder *relay, size_t index)
{
    static const streamcode_packet nothing = {NULL, 0};
    Sender *sender = &relay->sender;
    const List *ages = sender->slot.held_ages[index];
    size_t bits = sender->stage->mark_bits;
    int any_lost = 0;

    memset(relay->marks, 0, bits / 8 + 1);
    for (size_t bit = 0; bit < ages->count; bit++) {
        int64_t message = sender->now - ages->items[bit];
        uint8_t lost = relay->lost[ring_index(&sender->ring, ages->items[bit])];

        if ((message >= 0 && message < relay->first) || (lost && !bits))
            return nothing;
        put_bit(relay->marks, bit, lost);
        any_lost |= lost;
    }
    if (SEPARATE_PACKETS && index == sender->slot.own_place && !any_lost)
        return make_packet(sender, index, 1, NULL, 0);
    return make_packet(sender, index, 0, relay->marks, bits);
}

static size_t reencode(Reencoder *relay, const streamcode_packet *received, streamcode_packet *sent)
{
    Sender *sender = &relay->sender;
    const uint8_t *message;
    uint8_t *rows;

    decode(&relay->decoder, received);
    message = decoded(&relay->decoder, relay->decoder.stage->wait);

    begin_sending(sender);
    relay->lost[sender->ring.newest] = !message;
    rows = new_inputs(sender, 0, MESSAGE_SYMBOLS);
    if (message)
        memcpy(rows, message, MESSAGE_SYMBOLS * SYMBOL_STRIDE);
    else
        memset(rows, 0, MESSAGE_SYMBOLS * SYMBOL_STRIDE);
    make_symbols(sender, rows);
    for (size_t index = 0; index < sender->slot.packets; index++)
        sent[index] = marked_packet(relay, index);
    return sender->slot.packets;
}
