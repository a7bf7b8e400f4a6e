/* ---- A relay that recodes: it mixes the symbols that it received, and says which they were.  */

typedef struct {
    Sender sender;
    uint8_t *arrivals; /* the header's fields one after another, with a byte for each bit */
    uint8_t *header;   /* the same in bits */
} Recoder;

static void set_up_recoder(Recoder *recoder, Memory *memory, const Field *field, const Stage *stage,
                           uint64_t first_slot)
{
    set_up_sender(&recoder->sender, memory, field, stage, first_slot);
    recoder->arrivals = reserve(memory, arrival_bits(stage, stage->depth), 1);
    recoder->header = reserve(memory, arrival_bits(stage, stage->depth) / 8 + 1, 1);
}

/* The last `count` arrivals from the leg's stage number `depth`, oldest first. */
static uint8_t *latest_arrivals(Recoder *recoder, size_t depth, size_t count)
{
    return recoder->arrivals + arrival_bits(recoder->sender.stage, depth + 1) - count;
}

/* Makes room in each field for this slot's packets. */
static void shift_arrivals(Recoder *recoder)
{
    const Stage *stage = recoder->sender.stage, *leg = stage - stage->depth;

    for (size_t depth = 0; depth < stage->depth; depth++) {
        size_t width = stage->arrival_bits->items[depth];
        size_t added = slot_of(&leg[depth], recoder->sender.now).packets;
        uint8_t *field = latest_arrivals(recoder, depth, width);

        memmove(field, field + added, width - added);
        memset(field + width - added, 0, added);
    }
}

/* Takes over the arrivals in a packet's header. Returns 0 if one that was known is not there. */
static int merge_arrivals(Recoder *recoder, const uint8_t *packet)
{
    const Stage *before = recoder->sender.stage - 1;
    size_t at = header_start(before);
    int consistent = 1;

    for (size_t depth = 0; depth < before->depth; depth++) {
        size_t width = before->arrival_bits->items[depth];
        uint8_t *known = latest_arrivals(recoder, depth, width);

        for (size_t i = 0; i < width; i++) {
            uint8_t arrived = (uint8_t)get_bit(packet, at++);
            consistent &= arrived >= known[i];
            known[i] |= arrived;
        }
    }
    return consistent;
}

/* An earlier relay has restarted, so one header cannot describe both old and new inputs. */
static void forget_inputs(Recoder *recoder)
{
    const Stage *stage = recoder->sender.stage;

    memset(recoder->sender.present, 0, recoder->sender.ring.slots * stage->inputs);
    memset(recoder->arrivals, 0, arrival_bits(stage, stage->depth));
}

static void take_inputs(Recoder *recoder, const Slot *slot, const streamcode_packet *received)
{
    const Stage *before = recoder->sender.stage - 1;
    size_t symbols = symbols_in_packet(before);
    int merged = 0;

    for (size_t index = 0; index < slot->packets; index++) {
        const uint8_t *packet = usable(before, slot, received, index);
        if (!packet)
            continue;
        if (!merged && !merge_arrivals(recoder, packet)) { /* a slot's headers are all alike */
            forget_inputs(recoder);
            merge_arrivals(recoder, packet);
        }
        merged = 1;
        unpack_symbols(new_inputs(&recoder->sender, index, symbols), packet, 0, symbols);
        latest_arrivals(recoder, before->depth, slot->packets)[index] = 1;
    }
}

/* Whether this slot's message has come all the way as it is. */
static int message_arrived(Recoder *recoder)
{
    const Stage *stage = recoder->sender.stage, *leg = stage - stage->depth;

    for (size_t depth = 0; depth < stage->depth; depth++) {
        Slot slot = slot_of(&leg[depth], recoder->sender.now);
        if (!latest_arrivals(recoder, depth, slot.packets)[packet_of(slot.own_place)])
            return 0;
    }
    return 1;
}

static size_t recode(Recoder *recoder, const streamcode_packet *received, streamcode_packet *sent)
{
    Sender *sender = &recoder->sender;
    size_t bits = arrival_bits(sender->stage, sender->stage->depth);
    const uint8_t *message = NULL;
    Slot before;

    begin_sending(sender);
    before = slot_of(sender->stage - 1, sender->now);
    shift_arrivals(recoder);
    take_inputs(recoder, &before, received);
    if (message_arrived(recoder))
        message = sender->inputs + input_index(sender, 0, before.own_place) * SYMBOL_STRIDE;
    make_symbols(sender, message);

    memset(recoder->header, 0, bits / 8 + 1);
    for (size_t bit = 0; bit < bits; bit++)
        put_bit(recoder->header, bit, recoder->arrivals[bit]);
    for (size_t index = 0; index < sender->slot.packets; index++) {
        int own = SEPARATE_PACKETS && index == sender->slot.own_place;
        sent[index] = make_packet(sender, index, own, recoder->header, bits);
    }
    return sender->slot.packets;
}
