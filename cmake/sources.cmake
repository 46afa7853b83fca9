# The files in and below a folder that match a pattern. Adding or removing a file changes its
# folder's date, and so brings CMake back; CONFIGURE_DEPENDS would make every build look stale.
function(ostbc_find_sources result folder pattern)
    get_filename_component(folder ${folder} ABSOLUTE)
    file(GLOB_RECURSE found ${folder}/${pattern})
    set(folders ${found})
    list(TRANSFORM folders REPLACE "/[^/]*$" "")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
        ${CMAKE_CURRENT_SOURCE_DIR} ${folders})
    set(${result} ${found} PARENT_SCOPE)
endfunction()
