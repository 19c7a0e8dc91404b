/* Branchy floating point with calls into libm: ray tracing of shiny spheres, with shadows and
 * reflections. A round is one frame of a flight around the scene. */
#include "../workload.h"

#include <math.h>

enum { DEFAULT_FRAMES = 20, WIDTH = 80, HEIGHT = 60, SPHERES = 16, MAX_BOUNCES = 4 };

static const double NEAR = 1e-6; /* keeps a ray from hitting the surface that it leaves */

struct vector {
    double x, y, z;
};

struct ray {
    struct vector origin, direction;
};

struct sphere {
    struct vector centre, colour;
    double radius, reflectance;
};

static struct sphere scene[SPHERES];

static struct vector add_scaled(struct vector a, double factor, struct vector b)
{
    return (struct vector){a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z};
}

static double dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static struct vector cross(struct vector a, struct vector b)
{
    return (struct vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static struct vector unit(struct vector v)
{
    double scale = 1 / sqrt(dot(v, v));
    return (struct vector){v.x * scale, v.y * scale, v.z * scale};
}

/* The ground is a very large sphere; the others lie on it in a spiral. */
static void build_scene(void)
{
    scene[0] = (struct sphere){{0, -1000, 0}, {0.6, 0.6, 0.5}, 1000, 0.1};
    for (int i = 1; i < SPHERES; i++) {
        struct sphere *ball = &scene[i];
        ball->radius = 0.5 + 0.4 * random_fraction();
        ball->centre = (struct vector){1.2 * sqrt(i) * cos(2.4 * i), ball->radius,
                                       1.2 * sqrt(i) * sin(2.4 * i)};
        ball->colour.x = random_fraction();
        ball->colour.y = random_fraction();
        ball->colour.z = random_fraction();
        ball->reflectance = 0.7 * random_fraction();
    }
}

static const struct sphere *first_hit(const struct ray *ray, double *distance)
{
    const struct sphere *nearest = NULL;
    *distance = INFINITY;
    for (const struct sphere *ball = scene; ball < scene + SPHERES; ball++) {
        struct vector offset = add_scaled(ball->centre, -1, ray->origin);
        double along = dot(offset, ray->direction);
        double discriminant = along * along - dot(offset, offset) + ball->radius * ball->radius;
        if (discriminant < 0)
            continue;
        double entry = along - sqrt(discriminant);
        if (entry > NEAR && entry < *distance) {
            *distance = entry;
            nearest = ball;
        }
    }
    return nearest;
}

/* Phong's model, where `mirrored` leaves the surface as the reflection of the line of sight. */
static struct vector shade(const struct sphere *ball, struct vector normal,
                           const struct ray *mirrored)
{
    static const struct vector sun = {0.48, 0.8, -0.36};
    static const struct vector white = {1, 1, 1};

    struct vector colour = add_scaled((struct vector){0, 0, 0}, 0.1, ball->colour);
    double facing = dot(normal, sun);
    double distance = 0;
    if (facing <= 0 || first_hit(&(struct ray){mirrored->origin, sun}, &distance) != NULL)
        return colour;
    colour = add_scaled(colour, facing, ball->colour);
    double glint = dot(mirrored->direction, sun);
    return glint > 0 ? add_scaled(colour, pow(glint, 30), white) : colour;
}

static struct vector trace(struct ray ray)
{
    static const struct vector sky = {0.4, 0.6, 0.9};

    struct vector colour = {0, 0, 0};
    double weight = 1;
    for (int bounce = 0; bounce < MAX_BOUNCES && weight > 0.01; bounce++) {
        double distance = 0;
        const struct sphere *ball = first_hit(&ray, &distance);
        if (ball == NULL)
            return add_scaled(colour, weight * exp(-fabs(ray.direction.y)), sky);
        ray.origin = add_scaled(ray.origin, distance, ray.direction);
        struct vector outward = add_scaled(ray.origin, -1, ball->centre);
        struct vector normal = unit(outward);
        require(fabs(dot(outward, normal) - ball->radius) < NEAR, "a hit lies on its sphere");
        ray.direction = add_scaled(ray.direction, -2 * dot(ray.direction, normal), normal);
        colour = add_scaled(colour, weight * (1 - ball->reflectance), shade(ball, normal, &ray));
        weight *= ball->reflectance;
    }
    return colour;
}

static uint32_t gamma_encode(double intensity)
{
    return intensity < 1 ? (uint32_t)(255 * pow(intensity, 1 / 2.2)) : 255;
}

static uint32_t render(double angle, uint32_t checksum)
{
    struct vector eye = {9 * cos(angle), 3.5, 9 * sin(angle)};
    struct vector ahead = unit(add_scaled((struct vector){0, 0.5, 0}, -1, eye));
    struct vector right = unit(cross(ahead, (struct vector){0, 1, 0}));
    struct vector down = cross(ahead, right);
    for (int y = 0; y < HEIGHT; y++) {
        struct vector row = add_scaled(ahead, (y - HEIGHT / 2.0) / WIDTH, down);
        for (int x = 0; x < WIDTH; x++) {
            struct vector sight = unit(add_scaled(row, (x - WIDTH / 2.0) / WIDTH, right));
            struct vector colour = trace((struct ray){eye, sight});
            uint32_t pixel =
                gamma_encode(colour.x) << 16 | gamma_encode(colour.y) << 8 | gamma_encode(colour.z);
            checksum = checksum_add(checksum, pixel);
        }
    }
    return checksum;
}

int main(int argc, char **argv)
{
    long frames = rounds_wanted(argc, argv, DEFAULT_FRAMES);
    build_scene();

    uint32_t checksum = 0;
    for (long frame = 0; frame < frames; frame++)
        checksum = render(0.2 * (double)frame, checksum);
    printf("raytrace: %ld frames, checksum %08" PRIx32 "\n", frames, checksum);
    return 0;
}
