/* A host of release 0.1, with that release's header. It passes every struct. */
#include <stdio.h>
#include <string.h>

#include "glug.h"

#define CHECK(fact) \
  if (!(fact)) return printf("line %d: %s\n", __LINE__, glug_last_error()), 1
#define CALL(call) CHECK((call) == GLUG_OK)

int main(void) {
  GlugVersion version = {.struct_size = sizeof version};
  CALL(glug_get_version(&version));
  CHECK(version.api >= GLUG_API_VERSION);

  GlugConfig config = {.struct_size = sizeof config, .threads = 1, .scene_path = "scene.toml"};
  GlugSimulation *simulation;
  GlugStatistics statistics = {.struct_size = sizeof statistics};
  const double gravity[3] = {0, 1, -9};
  char *text;
  CALL(glug_create(&config, &simulation));
  CALL(glug_record(simulation, "by_c", GLUG_RECORD_FRESH));
  CALL(glug_set_value(simulation, "domain.gravity", gravity, 3));
  CALL(glug_cancel(simulation));
  CHECK(glug_step(simulation) == GLUG_CANCELLED);
  CALL(glug_step(simulation));
  CALL(glug_get_statistics(simulation, &statistics, &text));
  CHECK(statistics.frame == 1 && statistics.last_frame == 2 && statistics.time > 0.0099 && statistics.time < 0.0101);
  CHECK(strstr(text, "\"volumes\"") && strstr(text, "\"stages\""));
  CALL(glug_text_free(text));
  CALL(glug_checkpoint(simulation));
  CALL(glug_destroy(simulation));

  GlugCache *cache;
  GlugFrame *frame;
  CHECK(glug_cache_open("absent", 1, &cache) == GLUG_ERROR_INPUT);
  CALL(glug_cache_open("by_c", 1, &cache));
  CALL(glug_cache_get_frame(cache, 1, &frame));
  CALL(glug_cache_close(cache));

  GlugParticles particles = {.struct_size = sizeof particles};
  GlugWhitewater whitewater = {.struct_size = sizeof whitewater};
  CALL(glug_get_particles(frame, &particles));
  CALL(glug_get_whitewater(frame, &whitewater));
  CHECK(particles.count == statistics.particles);

  enum { CELLS = 16 * 8 * 12 };
  static float distances[CELLS], temperature[CELLS];
  GlugLevelSet level_set = {.struct_size = sizeof level_set, .material = "fuel", .capacity = CELLS, .distances = distances};
  GlugFire fire = {.struct_size = sizeof fire, .capacity = CELLS, .temperature = temperature};
  CALL(glug_get_level_set(frame, &level_set));
  CALL(glug_get_fire(frame, &fire));
  CHECK(level_set.size[1] == 8 && distances[0] < 0 && distances[CELLS - 1] > 0);
  CHECK(fire.count == CELLS && temperature[0] > 290 && temperature[0] < 300);

  GlugMeshes *meshes;
  GlugInterface sheet = {.struct_size = sizeof sheet};
  size_t count;
  CALL(glug_get_meshes(frame, "smoothing = 0", GLUG_MESH_OPAQUE_OBSTACLES, &meshes, &count));
  CALL(glug_get_interface(meshes, 0, &sheet));
  CHECK(strcmp(sheet.kind, "surface") == 0 && sheet.triangle_count > 0 && sheet.triangles[0] < sheet.vertex_count);
  CALL(glug_meshes_free(meshes));
  CALL(glug_frame_free(frame));
  CALL(glug_cache_delete("by_c"));
  return 0;
}
