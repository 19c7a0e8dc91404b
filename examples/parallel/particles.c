/*
 * SIZE particles of a thin gas in a box of cells. One that enters a cell may collide with the last
 * that did. The cells are shared and have no locks: the races change which particles meet, as they
 * may in a statistical method. A thread writes only its own particles, so their speeds are kept.
 */
#include "team.h"

#include <math.h>

enum { SIDE = 16, STEPS = 8, AXES = 3 };

struct particle {
    double position[AXES], velocity[AXES];
    double energy; /* at the start */
    long collisions;
};

struct cell {
    atomic_int visits;
    atomic_int last; /* the last particle to enter */
};

static long particle_count;
static struct particle *particles;
static struct cell cells[SIDE * SIDE * SIDE];
static struct flag errors, collisions;

static double energy_of(const struct particle *particle)
{
    const double *v = particle->velocity;
    return v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
}

static void create(long index)
{
    struct particle *particle = &particles[index];
    for (int axis = 0; axis < AXES; axis++) {
        particle->position[axis] = (SIDE - 1) * random_fraction((index * AXES + axis) * 2);
        particle->velocity[axis] = random_fraction((index * AXES + axis) * 2 + 1) - 0.5;
    }
    particle->energy = energy_of(particle);
}

/* Returns the cell that it arrives in. The walls reflect. */
static struct cell *move(struct particle *particle)
{
    int cell = 0;
    for (int axis = 0; axis < AXES; axis++) {
        const double next = particle->position[axis] + particle->velocity[axis];
        if (next < 0 || next >= SIDE)
            particle->velocity[axis] = -particle->velocity[axis];
        else
            particle->position[axis] = next;
        cell = cell * SIDE + (int)particle->position[axis];
    }
    return &cells[cell];
}

/* Reflects off the plane normal to the other's velocity, which another thread may be changing. */
static void collide(struct particle *particle, const volatile struct particle *other)
{
    double normal[AXES], along = 0, length = 0;
    for (int axis = 0; axis < AXES; axis++) {
        normal[axis] = other->velocity[axis];
        along += normal[axis] * particle->velocity[axis];
        length += normal[axis] * normal[axis];
    }
    const double scale = length > 0 ? 2 * along / length : 0;
    for (int axis = 0; axis < AXES; axis++)
        particle->velocity[axis] -= scale * normal[axis];
    particle->collisions++;
}

static void advance(long index)
{
    struct cell *cell = move(&particles[index]);
    const int visits = atomic_load_explicit(&cell->visits, memory_order_relaxed);
    const int other = atomic_load_explicit(&cell->last, memory_order_relaxed);
    atomic_store_explicit(&cell->visits, visits + 1, memory_order_relaxed);
    atomic_store_explicit(&cell->last, (int)index, memory_order_relaxed);
    if (visits % 4 == 3 && other != index)
        collide(&particles[index], &particles[other]);
}

static void work(long self)
{
    const struct share mine = share_of(self, particle_count);
    for (long i = mine.first; i < mine.end; i++)
        create(i);
    for (int step = 0; step < STEPS; step++) {
        barrier();
        for (long i = mine.first; i < mine.end; i++)
            advance(i);
    }
    long sum = 0;
    for (long i = mine.first; i < mine.end; i++) {
        sum += particles[i].collisions;
        if (!(fabs(energy_of(&particles[i]) - particles[i].energy) < 1e-12))
            flag_set(&errors, 1);
    }
    atomic_fetch_add(&collisions.value, sum);
}

int main(int argc, char **argv)
{
    particle_count =
        read_arguments(argc, argv, (struct sizes){"the particles", 1000, 50000, 1 << 24});
    particles = allocate(particle_count, sizeof *particles);
    run_team(work);
    return verdict("particles", !errors.value && collisions.value > 0);
}
