/* ---- What a stage sends in each slot, and how long its packets are. ------------------------ */

/* One slot of a stage. */
typedef struct {
    size_t symbols, packets;
    size_t own_place;             /* of the message's first symbol */
    const uint32_t *combinations; /* by place */
    const List *const *held_ages; /* by packet; NULL unless the stage is a relay that decodes */
} Slot;

/* `now` counts from the leg's start, so it is negative at first after a relay that decodes. */
static Slot slot_of(const Stage *stage, int64_t now)
{
    int64_t period = (int64_t)stage->own_places->count;
    int64_t rest = period == 1 ? 0 : now % period;
    size_t phase = (size_t)(rest < 0 ? rest + period : rest);
    size_t first = stage->firsts->items[phase];
    Slot slot;

    slot.symbols = stage->firsts->items[phase + 1] - first;
    slot.packets = SEPARATE_PACKETS ? slot.symbols : 1;
    slot.own_place = stage->own_places->items[phase];
    slot.combinations = stage->symbols->items + first;
    slot.held_ages = stage->held_ages;
    if (slot.held_ages)
        slot.held_ages += SEPARATE_PACKETS ? first : phase;
    return slot;
}

static size_t packet_of(size_t place)
{
    return SEPARATE_PACKETS ? place : 0;
}

static int is_own_place(const Slot *slot, size_t place)
{
    return place >= slot->own_place && place < slot->own_place + MESSAGE_SYMBOLS;
}

/* The stage that made the packets of a hop, counted from 0. */
static const Stage *stage_of_hop(unsigned hop)
{
    size_t index = sizeof stages / sizeof *stages - 1;
    while (stages[index].hop > hop)
        index--;
    return &stages[index];
}

size_t streamcode_slot_packets(unsigned hop, uint64_t slot)
{
    const Stage *stage;

    if (hop < 1 || hop > STREAMCODE_HOPS)
        return 0;
    stage = stage_of_hop(hop - 1);
    return slot_of(stage, (int64_t)(slot - stage->start)).packets;
}

static size_t symbols_in_packet(const Stage *stage)
{
    return SEPARATE_PACKETS ? 1 : stage->outputs;
}

/* The bit of a packet at which its header begins. */
static size_t header_start(const Stage *stage)
{
    return symbols_in_packet(stage) * SYMBOL_BITS;
}

/* The bits that the first `fields` arrival fields of the header take. */
static size_t arrival_bits(const Stage *stage, size_t fields)
{
    size_t bits = 0;
    for (size_t field = 0; field < fields; field++)
        bits += stage->arrival_bits->items[field];
    return bits;
}

/* Only a packet that holds one message and nothing else is `own`. It needs no marks. */
static size_t packet_length(const Stage *stage, int own)
{
    size_t bits = header_start(stage) + arrival_bits(stage, stage->depth);
    return own ? (bits + 7) / 8 + OWN_PADDING : (bits + stage->mark_bits + 7) / 8 + REPAIR_PADDING;
}

/* The bytes of a slot's packet, or NULL if it is erased or cannot be what the stage sent. */
static const uint8_t *usable(const Stage *stage, const Slot *slot,
                             const streamcode_packet *packets, size_t index)
{
    int may_be_own = SEPARATE_PACKETS && index == slot->own_place;
    const streamcode_packet *packet = &packets[index];

    if (!packet->bytes || (may_be_own && packet->length == packet_length(stage, 1)))
        return packet->bytes;
    return packet->length == packet_length(stage, 0) ? packet->bytes : NULL;
}
