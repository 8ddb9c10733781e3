# Gives the target glug::glug.
if(NOT TARGET glug::glug)
  get_filename_component(_glug_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  add_library(glug::glug SHARED IMPORTED)
  set_target_properties(glug::glug PROPERTIES
    IMPORTED_LOCATION "${_glug_prefix}/@LIBRARY@"
    INTERFACE_INCLUDE_DIRECTORIES "${_glug_prefix}/include")
  if(WIN32)
    set_target_properties(glug::glug PROPERTIES IMPORTED_IMPLIB "${_glug_prefix}/lib/glug.lib")
  elseif(NOT APPLE)
    set_target_properties(glug::glug PROPERTIES IMPORTED_NO_SONAME TRUE)
  endif()
  unset(_glug_prefix)
endif()
