/* Stands between Houki and MPI. It holds back what comes from each rank for random spells, so
 * messages overtake those from other ranks, as they can on a network. */
#include "tests/collectors/distributed/program/ranks.h"

enum { MOST_RANKS = 64 };

MPI_Comm houkis_communicator;
int most_marks_in_flight;

int MPI_Iprobe(int source, int tag, MPI_Comm comm, int *flag, MPI_Status *status)
{
    static struct random luck;
    static uint64_t held_back[MOST_RANKS];
    if (!luck.state) luck.state = ~chance.state;
    houkis_communicator = comm;
    *flag = false;
    for (int tried = 0, first = (int)random_below(&luck, ranks); tried < ranks && !*flag; tried++) {
        source = (first + tried) % ranks;
        if (held_back[source])
            held_back[source]--;
        else if (random_below(&luck, 64))
            PMPI_Iprobe(source, tag, comm, flag, status);
        else
            held_back[source] = random_size(&luck, 8);
    }
    return MPI_SUCCESS;
}

/* Only marks are sent this way, and each is tested until it is complete. */
static MPI_Request *marks[1024];
static int mark_count;

int MPI_Issend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
               MPI_Request *request)
{
    EXPECT(count <= 512 && mark_count < 1024);
    marks[mark_count++] = request;
    if (mark_count > most_marks_in_flight) most_marks_in_flight = mark_count;
    return PMPI_Issend(buf, count, datatype, dest, tag, comm, request);
}

int MPI_Test(MPI_Request *request, int *flag, MPI_Status *status)
{
    int result = PMPI_Test(request, flag, status);
    for (int i = 0; *flag && i < mark_count; i++)
        if (marks[i] == request) marks[i] = marks[--mark_count];
    return result;
}
